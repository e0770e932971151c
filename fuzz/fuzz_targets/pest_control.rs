#![no_main]

use orebody_formats::pest::control::Control;
use orebody_fuzz::{Folder, shown};
use orebody_shared::spec::JobFiles;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let folder = Folder::unpack("case.pst", input);
    shown(Control::parse(&folder.0["case.pst"], &|path| folder.open(path)));
});
