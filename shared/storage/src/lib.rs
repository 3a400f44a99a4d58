//! The service's own files: an S3 bucket or a folder.
