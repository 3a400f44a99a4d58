//! Rules for text that becomes part of a host name, a path or a header.

use std::net::Ipv4Addr;
use std::ops::RangeInclusive;

use uam_outbound::EndpointPolicy;
use url::Url;

/// The text as it is kept, or the rule that it breaks.
pub(super) type Checked = Result<String, &'static str>;

/// Leaves room in a 1,024-byte key for the tenant, the export and the file.
const MAX_PATH_BYTES: usize = 512;
const MAX_PATH_SEGMENTS: usize = 32;

/// No export's id is shorter, and each is all hex digits.
const SHORTEST_EXPORT_ID: usize = 16;

pub(super) fn any(text: &str) -> Checked {
    Ok(text.to_owned())
}

pub(super) fn bucket(text: &str) -> Checked {
    let mut prefixes = ["s3://", "s3a://", "arn:aws:s3:::"].into_iter();
    let name = prefixes.find_map(|prefix| text.strip_prefix(prefix));
    let name = name.unwrap_or(text).trim_end_matches('/');
    // For these the SDK picks other hosts, and other ways to sign in.
    let special = [
        "--x-s3",
        "--xa-s3",
        "--op-s3",
        "--ol-s3",
        "--table-s3",
        ".mrap",
    ];
    if special.iter().any(|suffix| name.ends_with(suffix)) {
        return Err("must name a general purpose bucket");
    }
    let is_valid = (3..=63).contains(&name.len())
        && name.split('.').all(|label| is_label(label, 1..=63, "-"))
        && name.parse::<Ipv4Addr>().is_err();
    let rule = "must be 3 to 63 lower-case letters, digits, dots and hyphens; folders go in path";
    keep(name, is_valid, rule)
}

pub(super) fn aws_region(text: &str) -> Checked {
    let parts: Vec<_> = text.split('-').collect();
    let is_word = |word: &&str| !word.is_empty() && word.bytes().all(|b| b.is_ascii_lowercase());
    let is_valid = matches!(
        parts.split_last(),
        Some((number, words)) if number.parse::<u8>().is_ok()
            && words.len() >= 2 && words.iter().all(is_word) && is_label(text, 1..=32, "-")
    );
    keep(text, is_valid, "must be an AWS region such as us-east-1")
}

/// Other stores name their regions as they like. It is only signed, and is no part of the host.
pub(super) fn signing_region(text: &str) -> Checked {
    let rule = "must be lower-case letters, digits and hyphens, such as us-east-1";
    keep(text, is_label(text, 1..=63, "-"), rule)
}

pub(super) fn access_key_id(text: &str) -> Checked {
    let rule = "must be an access key's id, not its secret";
    keep(text, is_word(text, 1..=256, "._-@:+="), rule)
}

pub(super) fn role_arn(text: &str) -> Checked {
    let parts: Vec<_> = text.split(':').collect();
    let is_valid = matches!(
        parts[..],
        ["arn", partition, "iam", "", account, role]
            if partition.starts_with("aws") && is_label(partition, 3..=16, "-")
                && account.len() == 12 && account.bytes().all(|byte| byte.is_ascii_digit())
                && role.starts_with("role/") && is_word(role, 6..=600, "+=,.@_-/")
    );
    keep(
        text,
        is_valid,
        "must look like arn:aws:iam::123456789012:role/uam-export",
    )
}

pub(super) fn kms_key(text: &str) -> Checked {
    let rule = "must be a KMS key's ARN, id or alias";
    keep(text, is_word(text, 1..=2048, ":/_-"), rule)
}

/// Also takes the account's address, for Blob or for Data Lake.
pub(super) fn storage_account(text: &str) -> Checked {
    let host = text.strip_prefix("https://").unwrap_or(text);
    let mut suffixes = [".dfs.core.windows.net", ".blob.core.windows.net"].into_iter();
    let name = suffixes.find_map(|suffix| host.trim_end_matches('/').strip_suffix(suffix));
    let name = name.unwrap_or(text);
    let rule = "must be 3 to 24 lower-case letters and digits";
    keep(name, is_label(name, 3..=24, ""), rule)
}

pub(super) fn file_system(text: &str) -> Checked {
    let is_valid = is_label(text, 3..=63, "-") && !text.contains("--");
    let rule = "must be 3 to 63 lower-case letters, digits and single hyphens; folders go in path";
    keep(text, is_valid, rule)
}

pub(super) fn azure_tenant(text: &str) -> Checked {
    let name = text.to_ascii_lowercase();
    let is_valid = name.len() <= 253 && name.split('.').all(|label| is_label(label, 1..=63, "-"));
    keep(&name, is_valid, "must be the directory's id or domain name")
}

/// `segments` is how deep its path may go: an emulator has the account there.
pub(super) fn endpoint(text: &str, segments: usize, policy: &EndpointPolicy) -> Checked {
    let url = Url::parse(text).map_err(|_| "must be a URL such as https://host:9000")?;
    if !policy.allows(&url) {
        return Err("is not allowed: the operator must add its origin to UAM_ALLOWED_ENDPOINTS");
    }
    let path = url.path().trim_end_matches('/');
    let is_bare = url.query().or(url.fragment()).is_none()
        && path.matches('/').count() <= segments
        && is_word(path, 0..=64, "/-");
    let rule = "must be a base URL, with no bucket, file system or query in it";
    keep(url.as_str().trim_end_matches('/'), is_bare, rule)
}

/// Slashes at either end are dropped.
pub(super) fn path(text: &str) -> Checked {
    let path = text.trim_matches('/');
    if path.is_empty() {
        return Ok(String::new());
    }
    if path.len() > MAX_PATH_BYTES || path.split('/').count() > MAX_PATH_SEGMENTS {
        return Err("can have at most 512 bytes and 32 folders");
    }
    // Azure and Windows drop a dot or a space at the end, which would make two names one.
    let has_clean_ends = |segment: &str| segment == segment.trim() && !segment.ends_with('.');
    let is_valid = uam_blobs::is_plain_name(path) && path.split('/').all(has_clean_ends);
    let rule = "must be folder names with single slashes between them: \
                no colon or backslash, and no dot or space at either end of a name";
    keep(path, is_valid, rule)
}

/// All tenants share the archive. The path of an export's folder ends in its id, so a `path` that
/// names no id cannot lead into one. ASCII only, since file systems fold other letters together.
pub(super) fn archive_path(text: &str) -> Checked {
    let path = path(text)?;
    let could_be_id = |segment: &str| {
        segment.len() >= SHORTEST_EXPORT_ID && segment.bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    if path.split('/').any(could_be_id) {
        return Err("cannot have a folder that is named like an export's id");
    }
    let is_valid = path.split('/').all(|name| is_word(name, 0..=128, "._-= "));
    let rule = "must have folder names of up to 128 ASCII letters, digits, spaces and . _ - =";
    keep(&path, is_valid, rule)
}

fn keep(text: &str, is_valid: bool, rule: &'static str) -> Checked {
    is_valid.then(|| text.to_owned()).ok_or(rule)
}

fn is_word(text: &str, length: RangeInclusive<usize>, marks: &str) -> bool {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || marks.contains(letter);
    length.contains(&text.len()) && text.chars().all(is_allowed)
}

/// In lower case, with `marks` only inside.
fn is_label(text: &str, length: RangeInclusive<usize>, marks: &str) -> bool {
    is_word(text, length, marks)
        && !text.contains(|letter: char| letter.is_ascii_uppercase())
        && text.trim_matches(|letter| marks.contains(letter)) == text
}
