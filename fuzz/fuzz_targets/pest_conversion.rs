#![no_main]

use orebody_fuzz::{Folder, shown};
use orebody_shared::spec::from_pest;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let mut folder = Folder::unpack("case.pst", input);
    let Some(conversion) = shown(from_pest("case.pst", &folder)) else { return };
    folder.0.extend([conversion.observations]);
    // The case may lack a file, or have a bad one, but no name in it may break the job's syntax.
    if let Err(error) = folder.load(&conversion.job) {
        assert!(!error.to_string().contains("not valid TOML"), "{error}");
    }
});
