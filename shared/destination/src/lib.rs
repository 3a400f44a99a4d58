//! Create-only writes to S3, ADLS and folders.
