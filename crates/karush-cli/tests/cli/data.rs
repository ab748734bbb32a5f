//! Files as people save them give the clean file's result, or a message that names the cause.

use crate::Folder;
use karush_cli::data::{csv, json};
use serde_json::json;

const ECHO: &str =
    "const C = 1; param m: [2, 3]; param s = 0; output m_out = C * m; output s_out = s;";
const MATRIX: [f64; 6] = [1.5, -2.0, 300.0, 0.25, 5.0, 6.125];

#[track_caller]
fn reads(text: &str, shape: &[usize], wanted: &[f64]) {
    assert_eq!(
        csv::parse(text, Some(shape)).map(|tensor| tensor.values).as_deref(),
        Ok(wanted),
        "{text:?}"
    );
}

#[track_caller]
fn refuses(text: &str, shape: &[usize], fragment: &str) {
    let why = csv::parse(text, Some(shape)).expect_err(text);
    assert!(why.contains(fragment), "{why}");
}

#[test]
fn tables_in_every_dialect() {
    for text in [
        "1.5,-2,300\n0.25,5,6.125",
        "1.5, -2, 3e2,\n\n,,,\n.25, +5, 6.125,\n\n",
        "1,5;-2;300\n0,25;5;6,125\n",
        "sep=;\n1.5;−2;300\n0.25;5;6.125\n",
        "1,5\t-2\t300\n0,25\t5\t6,125\n",
        "\"1,5\",\"-2\",\"300\"\n\"0,25\",\"5\",\"6,125\"\n",
        "1.5|-2|300\n0.25|5|6.125\n",
        "# a b c\n1.500000e+00 -2.000000e+00 3.000000e+02\n2.500000e-01 5.000000e+00 6.125000e+00\n",
        "   1.5   -2  3.0D+02\n  0.25    5    6.125\n",
        "Gains; rig 2, May\n\nx,y,z\n1.5,-2,300\n0.25,5,6.125\n",
        "2024 gains\nx [m],y [m],z [m]\n1.5,-2,300\n0.25,5,6.125\n",
        ",0,1,2\n0,1.5,-2,300\n1,0.25,5,6.125\n",
        ",x,y,z\n0,1.5,-2,300\n1,0.25,5,6.125\n",
        "name,x,y,z\ntop,1.5,-2,300\nbottom,0.25,5,6.125\n",
        "top,1.5,-2,300\nbottom,0.25,5,6.125\n",
        "x,y,z\n-,m/s,[kg]\n1.5,-2,300\n0.25,5,6.125\n",
        "x,y,z,remarks\n1.5,-2,300,checked\n0.25,5,6.125,\n",
        "1.5,,-2,300\n0.25,,5,6.125\n",
        ";;;\n;1.5;-2;300\n;0.25;5;6.125\n",
    ] {
        reads(text, &[2, 3], &MATRIX);
    }
}

#[test]
fn axes_of_size_one_do_not_count() {
    for shape in [&[3][..], &[3, 1], &[1, 3]] {
        for text in [
            "1,2,inf",
            "1\n2\nInf\n",
            "x0\n1\n2\ninfinity",
            ",0\n0,1\n1,2\n2,inf",
            "sep=;\n1,0\n2,0\ninf",
        ] {
            reads(text, shape, &[1.0, 2.0, f64::INFINITY]);
        }
    }
    reads("gain\n2.5\n", &[], &[2.5]);
    reads("1,2\n3,4\n\n5,6\n7,8", &[2, 2, 2], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0]);
    reads("", &[0, 3], &[]);
    assert_eq!(json::parse("[[1.0]]").unwrap().tensor().unwrap().fit(&[]).unwrap().values, [1.0]);
}

#[test]
fn what_is_ambiguous_or_damaged_is_refused() {
    refuses("1,5\n2,5\n", &[2], "`sep=;`");
    refuses("1,5\n2\n", &[2], "`sep=;`");
    refuses("1,234\t5\n", &[2], "may group thousands");
    refuses("1.234;5,5\n", &[2], "one decimal mark");
    refuses("1 234.5;5\n", &[2], "no grouping");
    refuses("0,1\n5,6\n7,8\n", &[2, 2], "first row numbers the columns");
    refuses("1,5,6\n2,7,8\n", &[2, 2], "first column numbers the rows");
    refuses("1,2\n3,4\n5,6\n", &[2, 3], "transpose");
    refuses("1,2,3,4", &[2, 2], "row by row");
    refuses("1,2\n3\n", &[2, 2], "line 2 has 1");
    refuses("1,,3\n4,5,6\n", &[2, 3], "line 1, column 2 is empty");
    refuses("x,y\n1,2\n3,4O\n", &[2, 2], "line 3, column 2 holds `4O`");
    refuses("l,2\n3,4\n", &[2], "line 1, column 1 holds `l`");
    refuses("1\n#DIV/0!\n2\n", &[2], "line 2, column 1 holds `#DIV/0!`");
    refuses("x0\nn/a\n2\n", &[2], "line 2, column 1 holds `n/a`");
    refuses("x0\nten\n2\n", &[2], "line 2, `ten`, was taken for a heading");
    refuses("x,y\n1,NA\n2,NA\n", &[2], "line 2, column 2 holds `NA`");
    refuses("top,1,2\nbottom,3,4O\n", &[2, 2], "line 2, column 3 holds `4O`");
    refuses("1.5,\"1,200.5\"\n", &[2], "column 2 holds `1,200.5`");
    refuses("\n", &[2], "no numbers");
    refuses("1\n2\ntotal\n", &[2], "line 3");
}

#[test]
fn models_and_data_in_any_encoding() {
    let windows = |text: &str| format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    type Encoding<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let encodings: [Encoding; 3] = [
        &|text| windows(text).into_bytes(),
        &|text| windows(text).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        &|text| text.chars().map(|c| c as u8).collect(),
    ];
    for encode in encodings {
        let folder = Folder::with(encode(&format!("// at 20 °C\n{ECHO}\n")));
        folder.write("m.csv", encode("°C;°F;K\n1,5;-2;300\n0,25;5;6,125\n"));
        folder.write("s.json", encode("{\n  // in °C\n  s: [[-Infinity]],\n}\n"));
        let wanted = json!({"m_out": [MATRIX[..3], MATRIX[3..]], "s_out": "-inf"});
        assert_eq!(folder.solve("--data s.json --set m=m.csv")["outputs"], wanted);
    }
}

#[test]
fn a_constant_may_come_from_a_table() {
    let folder = Folder::with("const W = [0, 0]; param p = 2; output y = p * W;");
    folder.write("w.csv", "weights\n1.5\n-4\n1e-7\n");
    assert_eq!(folder.solve("-D W=w.csv")["outputs"]["y"], json!([3.0, -8.0, 2e-7]));
    for table in [
        "True,False\n1,2\n3,4\n",
        "pred,true\n1,2\n3,4\n",
        "NA,EU\n1,2\n3,4\n",
        "EU,1,2\nNA,3,4\n",
        "NA,1,2\nEU,3,4\n",
        "Gains, measured in May, rig 2\n1,2\n3,4\n",
    ] {
        folder.write("w.csv", table);
        assert_eq!(folder.solve("-D W=w.csv")["outputs"]["y"], json!([[2.0, 4.0], [6.0, 8.0]]));
    }
    folder.write("w.csv", "x,open,y\n1,yes,2\n3,no,4\n");
    folder.refuses("check model.kar -D W=w.csv", &["line 2, column 2 holds `yes`"]);
    folder.write("w.csv", "");
    assert!(folder.run("check model.kar -D W=w.csv").log.contains("`w.csv` holds no numbers"));
}

#[test]
fn values_may_be_written_as_python_prints_them() {
    let folder = Folder::with(ECHO);
    let outputs =
        folder.solve("--set m=[[1.,inf,-INF],[True,False,2]] --set s=TRUE")["outputs"].take();
    assert_eq!(outputs, json!({"m_out": [[1.0, "inf", "-inf"], [1.0, 0.0, 2.0]], "s_out": 1.0}));
    folder.write("c.csv", "nan");
    folder.refuses("check model.kar -D C=c.csv", &["`-D C`", "`c.csv` holds a NaN"]);
}

#[test]
fn bad_data_names_the_parameter_and_its_shape() {
    let folder = Folder::with(ECHO);
    let check = |data: &str, fragments: &[&str]| {
        folder.write("data.json", data);
        folder.refuses("solve model.kar --json --data data.json", fragments);
    };
    check("{}", &["parameter `m` has no value", "[2, 3]"]);
    check(
        r#"{"m": [1, 2], "s": [1, 2]}"#,
        &["`m` must be a matrix of shape [2, 3]", "`s` must be a single number"],
    );
    check(r#"{"m": [[1, 2, 3], [4, 5]]}"#, &["`m`", "item [1] is a list of 2"]);
    check(r#"{"m": [[1, 2, 3], [4, null, 6]]}"#, &["`m`", "item [1, 1] is `null`"]);
    check(r#"{"M": 1}"#, &["no parameter `M`", "did you mean `m`?"]);
    check(r#"{"C": 1}"#, &["-D C="]);
    check(r#"{"s": 1, "s": 2}"#, &["`s` twice"]);
    check("{\n\"s\": 1 2}", &["`data.json` is not JSON", "line 2"]);
    check("[1]", &["must hold an object"]);
    check("", &["empty"]);
    check(&"[".repeat(100_000), &["levels of nesting"]);
    folder.refuses("solve model.kar --set m=absent.csv", &["`m`", "`absent.csv`"]);
    folder.refuses("solve model.kar --set m=[1,2", &["`m`", "not JSON"]);
}
