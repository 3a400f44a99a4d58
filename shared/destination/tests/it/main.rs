mod adls;
mod conformance;
mod mock;
mod requests;
mod roles;
mod s3;
mod support;
