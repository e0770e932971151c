use proptest::prelude::*;

use super::*;

fn read(instructions: &str, output: &str) -> Result<Vec<f64>, ReadError> {
    Instructions::parse(format!("pif ~\n{instructions}").as_bytes()).unwrap().read(output.as_bytes())
}

#[test]
fn each_instruction_finds_its_number() {
    let cases: &[(&str, &str, &[f64])] = &[
        ("l2 !a! !b!", "9\n 1.5\t-2D1", &[1.5, -20.0]),
        ("L1\nl1 W !a!", "9\nhead 4", &[4.0]),
        ("l1 w w !a!", "  7 8 9", &[8.0]),
        ("~depth:~ w w !a!", "x\ndepth: 1 2 3", &[2.0]),
        ("l1 t6 ~=~ !a!", "a=1; b=2", &[2.0]),
        ("l1 t3 !a!", "12345", &[45.0]),
        ("l1 [a]1:4 [b]5:9 [c]10:30", "1.252.500-3.5", &[1.25, 2.5, -3.5]),
        ("l1 (a)4:5 (b)9:12 !c!", " 10.25     -7.125 8", &[10.25, -7.125, 8.0]),
        ("l1 !dum! !DUM! !a! !dum! !b!", "2024-01-05 n/a 3 4 5", &[3.0, 5.0]),
        ("l1 ~=~ !a! ~%~ !b!", "water=21.5%7", &[21.5, 7.0]),
        ("l1 !a! ~-~ !b!", "1e-3 - 4", &[1e-3, 4.0]),
        ("l1 !a! ~-~ !b!", "-10-20", &[-10.0, 20.0]),
        ("l1 !dum! ~;~ !a!", "name;3", &[3.0]),
        ("l1 ~,~~,~!a!~,~!b!", "x,y,1,2", &[1.0, 2.0]),
        ("l1 !a! !b! w !c!", "1,2, 3", &[1.0, 2.0, 3.0]),
        ("l1 !a!\n& !b!\n\n &  !c!\nl1 !d!", "1 2 3\n4", &[1.0, 2.0, 3.0, 4.0]),
        ("~step 2~ ~strain~\nl1 !a!", "step 2 stress\n1\nstrain step 2\n2\nstep 2 strain\n3", &[3.0]),
        ("~step~\n& ~two~ !a!", "step one 1\nstep two 2", &[2.0]),
        ("~x~ !a!\n~x~ !b!", "x 1 x 2\nx 3", &[1.0, 3.0]),
        ("~ x y ~ !a!", "x y 1\n x y 2", &[2.0]),
    ];
    for (instructions, output, values) in cases {
        assert_eq!(read(instructions, output).as_deref(), Ok(*values), "{instructions}");
    }
}

#[test]
fn the_number_is_that_of_pest_plus_plus_where_it_has_one() {
    let cases: &[(&str, &str, &[f64])] = &[
        ("~CELL~ w w !h!", "CELL 3,4 101.5 7", &[101.5]),
        ("~TITLE~ l2 !h!", "TITLE 1\n2\n3", &[3.0]),
        ("l1 !a! l1 !b!\nl1", "1 2\n3\n", &[1.0, 3.0]),
        ("l1 ~x~ !a!", "y 1\nx 2", &[2.0]),
        ("l2 ~x~ !a!", "x 1\ny 2\nx 3\nx 4", &[4.0]),
        ("~x~ w ~y~ !a!", "x z 1\nx y 2", &[2.0]),
        ("~x~ l1 ~y~ !a!", "x\nz 1\ny 2\nx\ny 3", &[3.0]),
        ("l1 !dum! ~;~ !a!", "name;3 next;4", &[4.0]),
        ("l1 ~,~ !dum! ~,~ !a!", "x,,3,4", &[4.0]),
        ("l1 [dum]1:3 !a!", "    7", &[7.0]),
        ("l1 (a)3:6 (b)8:12", "x=12.5 3 4", &[12.5, 3.0]),
        // PEST++ has no number for these.
        ("l1 w w !a!", "1,2,3", &[3.0]),
        ("l1 ~,~ !dum! ~,~ !a!", "x,,3", &[3.0]),
        ("l1 w !a!\nl1 w !b!", "1,2 3\n4,5", &[2.0, 5.0]),
    ];
    for (instructions, output, values) in cases {
        assert_eq!(read(instructions, output).as_deref(), Ok(*values), "{instructions}");
    }
}

#[test]
fn a_value_that_is_not_finite_spoils_only_its_own_observation() {
    let instructions = Instructions::parse(b"pif ~\nl1 !a! !b! !c!").unwrap();
    let values = instructions.read_each(&b"1 NaN 3"[..]).unwrap();
    let values: Vec<_> = values.into_iter().map(|value| value.map_err(|error| error.observation)).collect();
    assert_eq!(values, [Ok(1.0), Err(Some("b".to_owned())), Ok(3.0)]);
}

#[test]
fn an_output_that_does_not_fit_is_never_misread() {
    let cases = [
        ("l1 !a!", "", "the output is empty"),
        ("l3 !a!", "1\n2\n", "ends too soon"),
        ("l1\n~x~ !a!", "x 1\ny 2", "no line after line 1"),
        ("~x~ ~y~ !a!", "x 1", "`~y~`"),
        ("l1 ~x~ !a!", "y 1\nz 2", "rest of the line"),
        ("l1 !a! ~x~ !b!", "1 y 1\n2 x 2", "rest of the line"),
        ("~CELL~ w w !h!", "CELL 3,4 ***** 7", "does not fit"),
        ("l1 !a! !b!", "1 \n2", "line ends too soon"),
        ("l1 w !a!", "1", "line ends too soon"),
        ("l1 !a! t2 !b!", "1234 5", "up to column 4"),
        ("l1 [a]3:4", "1     2", "blank"),
        ("l1 [a]1:5", "1.5 2", "followed by more text"),
        ("l1 (a)2:4", "10 20", "followed by more text"),
        ("l1 [a]1:5", "*****", "does not fit"),
        ("l1 !a!", "NaN", "not a finite"),
        ("l1 ~,~ !a!", "1,,3", "empty"),
    ];
    for (instructions, output, reason) in cases {
        let message = read(instructions, output).unwrap_err().to_string();
        assert!(message.contains(reason), "{instructions}: {message}");
    }
}

#[test]
fn an_error_names_both_lines_and_the_observation() {
    let error = read("l1 !a!\nl1 !b!", "1\nfailed").unwrap_err();
    assert_eq!(error.observation.as_deref(), Some("b"));
    assert_eq!(
        error.to_string(),
        "instruction `!b!` on line 3: \"failed\" is not a number\n  line 2 of the output is \"failed\""
    );
}

#[test]
fn a_bad_instruction_file_is_refused_with_its_line() {
    let cases = [
        ("", "line 1: an instruction file starts with `pif`"),
        ("ptf ~\nl1 !a!", "line 1: an instruction file starts"),
        ("pif !\nl1 !a!", "line 1: `!` cannot delimit"),
        ("pif ~\n~open !a!", "line 2: the marker \"~open !a!\" is not closed"),
        ("pif ~\nl1 ~~ !a!", "line 2: a marker is empty"),
        ("pif ~\n11 !a!", "line 2: \"11\" is not an instruction"),
        ("pif ~\nl0 !a!", "line 2: \"l0\" is not an instruction"),
        ("pif ~\nl1 !a b!", "line 2: \"!a\" is not an instruction"),
        ("pif ~\nl1 [a]9:1", "line 2: \"[a]9:1\" needs two columns"),
        ("pif ~\n!a!", "line 2: \"!a!\" cannot come first"),
        ("pif ~\nl1 !a! &", "line 2: \"&\" can only come first"),
        ("pif ~\n& !a!", "line 2: & has no line"),
        ("pif ~\nl1 !a!\nl1 !A!", "line 3: the observation `A` is already read on line 2"),
        ("pif ~\nl1 !dum!", "line 2: the file reads no observation"),
    ];
    for (text, start) in cases {
        let message = Instructions::parse(text.as_bytes()).unwrap_err().to_string();
        assert!(message.starts_with(start), "{text}: {message}");
    }
}

#[test]
fn the_two_files_may_be_saved_differently() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let instructions = [
        b"PIF @\r\n@\xb0C@ !Mean_T!\r\n\x1a".to_vec(),
        "\u{feff}\npif @\n@°C@ !Mean_T!".into(),
        utf16("\u{feff}pif @\r\n@°C@ !Mean_T!"),
    ];
    for instructions in instructions.map(|bytes| Instructions::parse(&bytes).unwrap()) {
        assert_eq!(instructions.names(), ["Mean_T"]);
        for output in [b"\xff\r\nT \xb0C 4\r\n".to_vec(), "°C 4".into(), utf16("\u{feff}°C 4\r\n")] {
            assert_eq!(instructions.read(&output[..]), Ok(vec![4.0]));
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn every_way_to_read_a_table_gives_its_numbers(
        cells in prop::collection::vec((-1e30..1e30f64, 0..5u8), 1..12),
    ) {
        let mut instructions = "~table~\nl1".to_owned();
        let mut output = "title\ntable\n".to_owned();
        for (index, (value, way)) in cells.iter().enumerate() {
            output += &format!(" |{value:>28e}");
            let end = 30 * (index + 1);
            instructions += &match way {
                0 => format!(" [v{index}]{}:{end}", end - 27),
                1 => format!(" (v{index}){}:{end}", end - 1),
                2 => format!(" ~|~ !v{index}!"),
                3 => format!("\n& t{} !v{index}!", end - 28),
                _ => format!(" w w !v{index}!"),
            };
        }
        let values: Vec<f64> = cells.iter().map(|cell| cell.0).collect();
        prop_assert_eq!(read(&instructions, &output), Ok(values));
    }

    #[test]
    fn any_files_give_a_value_for_each_name_or_an_error(
        items in "((l[12]|~[1,é ]~)( (w|t[1-9]|~.~|![a-z]{2}!|\\[[a-z]\\][1-3]:[3-9]|\\([a-z]\\)[1-3]:[3-9])){0,3}\n){1,2}",
        noise in "([~!&()\\[\\]:lé1 \n]{1,6})?",
        output in "[-1.,é \n]{0,30}",
    ) {
        if let Ok(instructions) = Instructions::parse(format!("pif ~\n{items}{noise}").as_bytes())
            && let Ok(values) = instructions.read(output.as_bytes())
        {
            prop_assert_eq!(values.len(), instructions.names().len());
        }
    }
}
