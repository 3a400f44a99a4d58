//! Makes glibc's allocator share freed memory between threads, and give it back.
//!
//! By default it keeps what a thread has freed for that thread, so the service's peak would follow
//! its number of threads instead of its budget. It reads its settings as a process starts.

/// Starts this process again in place with those settings, unless one is set already.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub fn restart_tuned() {
    use std::env;
    use std::os::unix::process::CommandExt;

    let settings = [
        ("MALLOC_ARENA_MAX", "2"),
        ("MALLOC_MMAP_THRESHOLD_", "1048576"),
        ("MALLOC_TRIM_THRESHOLD_", "2097152"),
    ];
    let is_set = |(name, _): &(&str, &str)| env::var_os(name).is_some();
    // glibc removes them from a privileged program's environment, but leaves this.
    let restarted = ("UAM_RESTARTED", "1");
    if settings.iter().chain([&restarted]).any(is_set) {
        return;
    }
    let error = match env::current_exe() {
        Ok(program) => std::process::Command::new(program)
            .args(env::args_os().skip(1))
            .envs(settings.into_iter().chain([restarted]))
            .exec(),
        Err(error) => error,
    };
    tracing::warn!(%error, "cannot tune the allocator, so memory use may be higher");
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn restart_tuned() {}
