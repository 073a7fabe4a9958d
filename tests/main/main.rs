//! Integration tests, grouped like the source. One binary links faster than many.

mod architecture;
mod cli;
mod core;
mod inspection;
mod manual;
mod model;
mod pointcloud;
mod report;
mod scenes;
mod structural;
mod studies;
mod support;
