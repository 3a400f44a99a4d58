//! Users' accounts and sessions.

use serde_json::Value;

payloads! {
    /// A user signed in, or tried to.
    UserAuthenticated {
        /// `OAuth`, `OpenId`, `SAML`, `apiKey` or `password`.
        authentication_method: String,
        impersonated_id: String,
        impersonated_id_provider: String,
        /// From a collector: the platform's own word for how the user signed in.
        first_factor: String,
        /// From a collector: the second factor, if there was one.
        second_factor: String,
        /// From a collector: the platform's code for a failure.
        error_code: String,
        /// From a collector: the platform and account, as in a query event.
        technology_context: Value,
    }

    /// New users were made as copies of one.
    UserCloned {
        cloned_user_id: String,
        cloned_user_iam_provider: String,
        new_user_ids: Vec<String>,
        failed_user_ids: Vec<String>,
    }

    /// A user was added.
    UserCreated {
        name: String,
        email: String,
    }

    /// A user was deleted.
    UserDeleted {
        user_id: String,
        user_id_provider: String,
    }

    /// A user's session ended.
    UserLogout {
        /// `EXPIRATION`, `IDP_INITIATED` or `USER_LOGOUT_TRIGGERED`.
        logout_reason: String,
        /// `OAuth`, `OpenId`, `SAML`, `apiKey` or `password`.
        authentication_method: String,
        impersonated_id: String,
        impersonated_id_provider: String,
    }

    /// A user got a token for one use.
    UserOneTimeTokenCreated {}

    /// A user's password changed.
    UserPasswordUpdated {}

    /// A user's details changed.
    UserUpdated {
        user_id: String,
        user_id_provider: String,
        external_user_ids: Vec<Value>,
        disabled: bool,
    }
}
