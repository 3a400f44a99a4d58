//! Finds a regional service's address as the SDK does.

use aws_types::SdkConfig;
use aws_types::service_config::ServiceConfigKey;

/// How a partition's regions start, its domain, and its domain for IPv4 and IPv6 together.
const PARTITIONS: [(&str, &str, &str); 6] = [
    ("cn-", "amazonaws.com.cn", "api.amazonwebservices.com.cn"),
    ("eusc-", "amazonaws.eu", "api.amazonwebservices.eu"),
    ("us-iso-", "c2s.ic.gov", "api.aws.ic.gov"),
    ("us-isob-", "sc2s.sgov.gov", "api.aws.scloud"),
    ("us-isof-", "csp.hci.ic.gov", "api.aws.hci.ic.gov"),
    ("eu-isoe-", "cloud.adc-e.uk", "api.cloud-aws.adc-e.uk"),
];

/// With no region nothing can be signed, so no call is sent to what this gives.
pub(crate) fn resolve(aws: &SdkConfig, service: &str) -> String {
    let key = ServiceConfigKey::builder().service_id(service);
    let key = key.env("AWS_ENDPOINT_URL").profile("endpoint_url").build();
    let is_set_in_code = aws.get_origin("endpoint_url").is_client_config();
    let settings = aws.service_config().filter(|_| !is_set_in_code);
    let own = settings.and_then(|settings| settings.load_config(key.ok()?));
    if let Some(url) = own.or(aws.endpoint_url().map(str::to_owned)) {
        return url;
    }
    let region = aws.region().map_or("", AsRef::as_ref);
    let partition = PARTITIONS.into_iter().find(|it| region.starts_with(it.0));
    let (_, ipv4, dual_stack) = partition.unwrap_or(("", "amazonaws.com", "api.aws"));
    let domain = aws
        .use_dual_stack()
        .filter(|on| *on)
        .map_or(ipv4, |_| dual_stack);
    let fips = aws.use_fips().filter(|on| *on).map_or("", |_| "-fips");
    format!("https://{service}{fips}.{region}.{domain}")
}

#[cfg(test)]
mod tests {
    use aws_types::region::Region;

    use super::*;

    #[test]
    fn the_address_follows_the_partition_and_the_settings() {
        for (region, fips, dual_stack, host) in [
            ("eu-west-1", false, false, "kms.eu-west-1.amazonaws.com"),
            (
                "us-gov-west-1",
                true,
                false,
                "kms-fips.us-gov-west-1.amazonaws.com",
            ),
            ("us-east-2", true, true, "kms-fips.us-east-2.api.aws"),
            (
                "cn-north-1",
                false,
                false,
                "kms.cn-north-1.amazonaws.com.cn",
            ),
            (
                "us-isob-east-1",
                false,
                false,
                "kms.us-isob-east-1.sc2s.sgov.gov",
            ),
        ] {
            let aws = SdkConfig::builder().region(Region::new(region));
            let aws = aws.use_fips(fips).use_dual_stack(dual_stack).build();
            assert_eq!(resolve(&aws, "kms"), format!("https://{host}"));
        }
    }
}
