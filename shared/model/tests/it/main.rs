mod documents;
mod reference;
mod types;
