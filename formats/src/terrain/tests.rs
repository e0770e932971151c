use proptest::prelude::*;

use super::read;

const GRID: &str =
    "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 10\nNODATA_value -1\n4 -1 6.5\n1 2 3\n";
const TABLE: &str = "105 215 4\n125 215 6.5\n105 205 1\n115 205 2\n125 205 3\n";

#[track_caller]
fn assert_is_the_sample(text: impl AsRef<[u8]>) {
    let shown = String::from_utf8_lossy(text.as_ref());
    let grid = read(text.as_ref()).unwrap_or_else(|error| panic!("{error}\n{shown}"));
    assert_eq!((grid.counts, grid.origin, grid.cell), ([3, 2], [105.0, 205.0], [10.0, 10.0]), "{shown}");
    assert_eq!(format!("{:?}", grid.heights), "[1.0, 2.0, 3.0, 4.0, NaN, 6.5]", "{shown}");
}

#[test]
fn a_grid_is_read_however_it_was_written() {
    for text in [
        GRID.to_owned(),
        GRID.to_uppercase().replace('\n', "\r\n").replace(' ', " \t "),
        GRID.replace('\n', "\r"),
        GRID.replace("xllcorner 100\nyllcorner 200", "YllCenter 205\nxllcenter 1.05e2"),
        GRID.replace("cellsize 10", "dx 10\ndy 10"),
        GRID.replace("-1", "nan"),
        GRID.replace("NODATA_value -1\n", "").replace("-1", "-9999"),
        GRID.replace("-1", "-3.4028234663852885981e+38"),
        GRID.replace("6.5\n1 2", "6,5 1\n\n2"),
        GRID.replace(' ', ","),
        GRID.replace(' ', ";").replace('.', ","),
        format!("\u{feff}Survey of 2020\n\n{GRID}\u{1a}"),
    ] {
        assert_is_the_sample(text);
    }
    assert_is_the_sample(GRID.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
}

#[test]
fn a_table_is_read_however_it_was_written() {
    let rearranged = |header: &str, row: fn(&[&str]) -> String| {
        let rows = TABLE.lines().map(|line| row(&line.split(' ').collect::<Vec<_>>()) + "\n");
        format!("{header}\n{}", rows.collect::<String>())
    };
    for text in [
        TABLE.to_owned(),
        TABLE.replace(' ', ", "),
        TABLE.replace(' ', "\t").replace('\n', "\r\n\r\n"),
        TABLE.replace(' ', ";").replace('.', ","),
        TABLE.replace(' ', ",0 ").replace('.', ","),
        format!("# x y z\n{TABLE}115 215 -32768\n"),
        format!("x y z\n- - -\n{TABLE}"),
        format!("115 215 NaN\n{TABLE}105 205 1\n"),
        format!("Survey of 2020\n\nX,Y,Z\n{}115,215,\n", TABLE.replace(' ', ",")),
        rearranged("Northing (m),Easting (m),Band 1", |row| format!("{},{},{}", row[1], row[0], row[2])),
        rearranged("lat;lon;elev\n[deg];[deg];[m]", |row| format!("{};{};{}", row[1], row[0], row[2])),
        rearranged("FID,grid_code,POINT_X,POINT_Y", |row| format!("7,{},{},{}", row[2], row[0], row[1])),
    ] {
        assert_is_the_sample(text);
    }
}

#[test]
fn rounded_degrees_still_make_a_grid() {
    let row = |cell: u32| {
        format!("{:.5} {:.5} 1\n", f64::from(cell / 2) / 3600.0 - 84.0, f64::from(cell % 2) / 3600.0)
    };
    let grid = read((0..4000).map(row).collect::<String>().as_bytes()).unwrap();
    assert!(grid.counts == [2000, 2] && (grid.cell[0] * 3600.0 - 1.0).abs() < 1e-4);
}

#[test]
fn mistakes_name_their_cause() {
    for (text, words) in [
        (GRID.replace("1 2 3\n", "1 2"), "5 heights, but its header promises 3 × 2"),
        (GRID.replace("cellsize 10\n", ""), "no `cellsize`"),
        (GRID.replace("cellsize 10", "cellsize 0"), "line 5 has \"0\" where a positive cell size"),
        (GRID.replace("6.5", "6.5m"), "line 7 has \"6.5m\""),
        (GRID.replace("ncols 3", "ncols 1e18"), "at most"),
        (TABLE.replace("115", "112"), "regular grid"),
        ("0 0 1\n1 5 1\n2 2 1\n3 4 1\n4 1 1\n5 3 1\n".to_owned(), "regular grid"),
        (TABLE.replace("205 2", "205 two"), "line 4 has \"two\" in column `z`"),
        (format!("{TABLE}105 205 7"), "line 6 gives a second height"),
        ("a,b,c,d\n1,2,3,4\n".to_owned(), "no column `x`"),
        ("0 0 -9999\n1 0 -9999\n0 1 -9999\n1 1 -9999\n".to_owned(), "only NODATA"),
        ("II*\0\u{8}".to_owned(), "gdal_translate"),
        ("x,y\n1,2\n".to_owned(), "neither"),
        (String::new(), "empty"),
    ] {
        let error = read(text.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(words), "{text}: {error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_damaged_file_gives_a_whole_grid_or_an_error(
        sample in prop::sample::select(vec![GRID, TABLE]),
        at in 0..TABLE.len(),
        damage in "[-0-9e.,; \n\"#x]{0,4}|e30[78] ",
    ) {
        let text = format!("{}{damage}{}", &sample[..at], &sample[at + 1..]);
        if let Ok(grid) = read(text.as_bytes()) {
            prop_assert_eq!(grid.heights.len(), grid.counts[0] * grid.counts[1]);
            prop_assert!(grid.cell.iter().all(|size| *size > 0.0 && size.is_finite()));
        }
    }
}

#[test]
fn a_grid_that_reaches_past_the_largest_number_is_refused() {
    let grid = "ncols 2\nnrows 2\nxllcorner 1.7e308\nyllcorner 0\ncellsize 1e308\n1 2\n3 4\n";
    assert!(read(grid.as_bytes()).unwrap_err().to_string().contains("too large"));
}
