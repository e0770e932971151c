#![no_main]

use orebody_fuzz::{Folder, shown};

libfuzzer_sys::fuzz_target!(|input: &str| {
    let folder = Folder::unpack("job.toml", input);
    if let Some(job) = shown(folder.load(&folder.0["job.toml"])) {
        let space = job.space();
        for corner in [0.0, 0.5, 1.0] {
            assert!(space.contains(&space.point(&vec![corner; space.dimension()])));
        }
    }
});
