//! The model's structs all follow one pattern, which is written once here.

/// Declares structs that can gain fields. Each field becomes an `Option`, since senders leave out
/// what they do not know, and `other` keeps the fields that the model does not name.
macro_rules! structs {
    ($(
        $(#[$about:meta])*
        $name:ident $(<$parameter:ident>)? {
            $($(#[$field_about:meta])* $field:ident: $kind:ty,)*
        }
    )*) => {$(
        #[derive(Debug, Clone, Default, PartialEq)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = "camelCase")]
        #[non_exhaustive]
        $(#[$about])*
        pub struct $name $(<$parameter = serde_json::Value>)? {
            $(
                $(#[$field_about])*
                #[serde(skip_serializing_if = "Option::is_none")]
                pub $field: Option<$kind>,
            )*
            /// The fields that the model does not name.
            #[serde(flatten)]
            pub other: serde_json::Map<String, serde_json::Value>,
        }
    )*};
}

/// Like `structs!`, for the payload of the event type of the same name.
macro_rules! payloads {
    ($($(#[$about:meta])* $name:ident { $($fields:tt)* })*) => {$(
        structs! {
            $(#[$about])*
            $name {
                /// The event type, followed by `AuditPayload`.
                #[serde(rename = "type")]
                kind: String,
                version: u64,
                $($fields)*
            }
        }

        impl $crate::payload::Payload for $name {
            const EVENT_TYPE: &'static str = stringify!($name);
        }

        impl $crate::payload::sealed::Label for $name {
            fn label(&mut self) {
                self.kind = Some(concat!(stringify!($name), "AuditPayload").to_owned());
                self.version.get_or_insert(1);
            }
        }
    )*};
}
