//! Manages a tenant's exports, keys, collectors and registry.
