use super::*;

const CLEAN: &str = "algorithm,problem,trial,seconds,objective,evaluations,batch
größe,p,1,0.5,9.5,1,4
größe,p,1,2.5,-3.25,7,4
größe,p,1,4,-3.25,16,4
'=b,p,1,3,,16,4
";

fn read(files: &[&[u8]]) -> Result<Study, String> {
    let mut reader = Reader::default();
    files.iter().try_for_each(|file| reader.add(*file)).map_err(|error| error.to_string())?;
    Ok(reader.finish(Goal::Minimize))
}

fn losses(study: &Study) -> Vec<f64> {
    study.problems[0].entries[0].trials[0].moments().iter().map(|moment| moment.loss).collect()
}

#[test]
fn a_sorted_sheet_from_a_german_spreadsheet_gives_the_same_study() {
    let saved =
        b"Results of May;;\r\n\r\nProblem;Algorithm;Trial;Objective;Seconds;Note;Batch;Evaluations\r\n\
        p;gr\xF6\xDFe;1;-3,25;4;;4;16\r\np;'=b;1;#N/A;3;none;4;16\r\n;;;;;;;\r\n\
        p;gr\xF6\xDFe;1;-3,25;2,5;;4;7\r\np;gr\xF6\xDFe;1;9,5;0,5;;4;1\r\nTotal;;;3;10;;;\r\n";
    let study = read(&[CLEAN.as_bytes()]).unwrap();
    assert_eq!(read(&[saved]).unwrap(), study);
    assert_eq!(read(&[CLEAN.replacen('ö', "o\u{308}", 1).as_bytes()]).unwrap(), study);
    assert_eq!(study.algorithms, ["größe", "=b"]);
    assert_eq!(losses(&study), [9.5, -3.25, -3.25]);
    let ends: Vec<Moment> = study.problems[0].entries.iter().map(|entry| entry.trials[0].end()).collect();
    assert_eq!((ends[0].seconds, ends[0].evaluations, ends[1].loss), (4.0, Some(16), f64::INFINITY));
}

#[test]
fn the_last_row_is_the_result_even_after_a_better_one() {
    let study =
        read(&[b"algorithm,problem,trial,seconds,objective\na,p,1,1,5\na,p,1,2,1\na,p,1,3,2"]).unwrap();
    assert_eq!(losses(&study), [5.0, 2.0, 2.0]);
    assert!(study.warnings[0].contains("add --maximize"), "{:?}", study.warnings);

    let rising = b"algorithm,problem,trial,seconds,objective,goal\na,p,1,1,5,Maximize\na,p,1,2,7,Maximize";
    let study = read(&[rising]).unwrap();
    assert_eq!((losses(&study), study.warnings.len()), (vec![-5.0, -7.0], 0));
}

#[test]
fn only_batches_that_meet_on_one_problem_split_an_algorithm() {
    let rows = "algorithm,problem,trial,seconds,objective,batch
        a,p,1,1,1,32\na,p,1,1,1,8\nb,p,1,1,1,8\nb,q,1,1,1,4";
    assert_eq!(read(&[rows.as_bytes()]).unwrap().algorithms, ["a@8", "a@32", "b"]);
}

#[test]
fn a_trial_in_two_files_counts_once_unless_its_results_differ() {
    let other = CLEAN.replace("-3.25", "-4");
    let study = read(&[CLEAN.as_bytes(), other.as_bytes()]).unwrap();
    let counts: Vec<usize> = study.problems[0].entries.iter().map(|entry| entry.trials.len()).collect();
    assert_eq!(counts, [2, 1]);
    assert!(study.warnings[0].contains("left out 1 trial "), "{:?}", study.warnings);
}

#[test]
fn a_bad_row_is_named() {
    for (from, to, message) in [
        ("seconds", "time", "no column `seconds`"),
        ("2.5", "-2.5", "line 3 has \"-2.5\" in column `seconds`"),
        ("9.5", "high", "line 2 has \"high\" in column `objective`"),
        (",7,", ",7.5,", "line 3 has \"7.5\" in column `evaluations`"),
        ("'=b", "", "line 5 has nothing in column `algorithm`"),
    ] {
        let error = read(&[CLEAN.replace(from, to).as_bytes()]).unwrap_err();
        assert!(error.contains(message), "{error}");
    }
    assert!(read(&[CLEAN.lines().next().unwrap().as_bytes()]).unwrap_err().contains("no rows"));
}

#[test]
fn names_that_look_the_same_are_one_name_or_get_a_warning() {
    let with = |other: &str| {
        let rows =
            format!("algorithm,problem,trial,seconds,objective\na,Joe's field-2,1,1,1\nb,{other},1,1,2");
        read(&[rows.as_bytes()]).unwrap()
    };
    for same in ["Joe's\u{A0}field-2", "Joe's  field-2\u{200B}", "Joe\u{2019}s \u{FB01}eld\u{2013}\u{FF12}"] {
        assert_eq!(with(same), with("Joe's field-2"), "{same}");
    }
    for similar in ["J\u{43E}e's field-2", "Joe's field - 2"] {
        let study = with(similar);
        assert!(study.problems.len() == 2 && study.warnings[0].contains("count as two"), "{similar}");
    }
}
