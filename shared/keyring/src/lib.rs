//! Seals credentials and signs manifests, with KMS or key files.
