//! Monitors and channels in the same unreliable world.

mod brute_force;
mod limits;
mod random;
mod rig;
