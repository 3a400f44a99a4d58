mod adls;
mod conformance;
mod credentials;
mod mock;
mod requests;
mod roles;
mod s3;
mod support;
