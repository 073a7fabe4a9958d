use super::*;
use proptest::prelude::*;

const POINTS: [[f64; 3]; 2] = [[674032.125, 6580822.5, -25.25], [674033.75, 6580823.0625, -24.5]];

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<[f64; 3]>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let table = Table::open(file.path(), &[X, Y, Z])?;
    let fields = table.find_coordinates()?;
    let mut points = Vec::new();
    table.for_each_row(|row| row.parse_numbers(fields).map(|point| points.push(point)))?;
    Ok(points)
}

#[test]
fn ordinary_files_give_the_same_points() {
    for text in [
        "674032.125 6580822.5 -25.25\n674033.75 6580823.0625 -24.5",
        "x,y,z\r\n674032.125,6580822.5,-25.25\r\n\r\n674033.75, 6580823.0625, -24.5\r\n,,\r\n",
        "x\ty\tz\r674032.125\t6580822.5\t-25.25\r674033.75\t6580823.0625\t-24.5\r\x1a",
        "\u{feff}//X;Y;Z\n2\n674032,125;6580822,5;-25,25\n674033,75;6580823,0625;-24,5\n",
        "674032,125 6580822,5 -25,25\n674033,75 6580823,0625 -24,5\n",
        "Bolts, round 12\nsep=;\nName;Elevation (m);Northing;Easting\nB 1;−25,25;6 580 822,5;674 032,125\n\"a;\"\"b\";-24,5;6.580.823,0625;674033,75\n",
        "x,y,z\n\"674,032.125\",\"6,580,822.5\",-25.25\nx,y,z\n# moved\n674033.75,6580823.0625,-24.5,\n",
        "x, y, z, note\n674032.125, \"6580822.5\" , -25.25, \"a, b\"\n674033.75,6580823.0625,-24.5,5\" bolt\n",
        "#id,x,y,z\n#1,674032.125,6580822.5,-25.25\n#2,674033.75,6580823.0625,-24.5\n",
        "1 674032.125 6580822.5 -25.25\n2 674033.75 6580823.0625 -24.5\n",
        "B1,674032.125,6580822.5,-25.25,7\nB2,674033.75,6580823.0625,-24.5,8\n",
        "# X [mm] Y [mm] Z [mm]\n674032125 6580822500 -25250\n674033750 6580823062.5 -24500\n",
        "\"Pt;y;x;z\n\"A\" left;6580822.5;674032.125;-25.25\n\";6580823.0625;674033.75;-24.5\n",
        "x;y;z\nm;m;cm\n674032.125;6580822.5;-2525\n674033.75;6580823.0625;-2450\n",
    ] {
        assert_eq!(read(text).unwrap(), POINTS, "{text:?}");
    }
}

#[test]
fn encodings_give_the_same_points() {
    let text = "namn;x;y;z\nÅs;674032.125;6580822.5;-25.25\nÖ;674033.75;6580823.0625;-24.5\n";
    assert_eq!(read(encoding_rs::WINDOWS_1252.encode(text).0).unwrap(), POINTS);
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        let encode = |text: &str| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        assert_eq!(read(encode(&format!("\u{feff}{text}"))).unwrap(), POINTS);
        assert_eq!(read(encode(text)).unwrap_err().code(), "file_not_text");
    }
}

#[test]
fn windows_1252_letters_are_preserved_or_reported() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for name in ["Ø", "Bolt Æ", "Hål 1", "Reikä 2", "Straße", "6\u{a0}580,5"] {
        let text = format!("{}Nr;N;Ø;H\n{name};1,5;2,5;3,5\n", "\n".repeat(100_000));
        std::fs::write(&file, encoding_rs::WINDOWS_1252.encode(&text).0).unwrap();
        assert_eq!(read_text(file.path(), u64::MAX).unwrap(), text);
    }
    let rows = b"1 2 3 A\n".repeat(200_000);
    assert_eq!(read([&rows[..], b"1 2 3 \xd8\n"].concat()).unwrap().len(), 200_001);
    let error = read(["1 2 3 Ø\n".as_bytes(), &rows, b"1 2 3 \xd8\n"].concat()).unwrap_err();
    assert!(error.code() == "encoding_invalid" && error.to_string().contains("line 200002"), "{error}");
}

#[test]
fn ambiguous_files_are_rejected() {
    for (text, code, detail) in [
        ("", "file_empty", ""),
        ("x,y,z\n", "table_empty", ""),
        ("x,y,z\n1,5,2,5,3,5\n", "column_count_mismatch", "line 2"),
        ("x;y;z\n1.5;2.5;3.5\n1.5;2,500;3.5\n", "number_ambiguous", "line 3: y is \"2,500\""),
        ("x,y,z\n1.5,oops,3\n1,2,3\n", "number_invalid", "line 2: y is \"oops\""),
        ("1.5 oops 3\n1 2 3\n4 5 6\n", "number_invalid", "line 1: y is \"oops\""),
        ("1 2 3\n4 5 6\n7 8", "file_truncated", "line 3"),
        ("5\n1 2 3\n4 5 6\n", "file_truncated", "5 rows"),
        ("x,y,z,X\n1,2,3,4\n", "column_duplicate", "1 and 4"),
        ("x,y,z\n1,2,3\n#REF!,2,3\n4,5,6\n", "row_ambiguous", "line 3"),
        ("x,y,z\n1,2,3\n4,5,\"6\n7,8,\"9\"1\n", "number_invalid", "line 3"),
        ("x,y,t\n1,2,3\n", "column_missing", " z."),
        ("1 2 3\n1 2 inf\n1 2 3\n", "number_invalid", "z is \"inf\""),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.code() == code && error.to_string().contains(detail), "{text:?} gave {error:?}");
    }
}

#[test]
fn sha256_of_abc_is_the_fips_180_example() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "abc").unwrap();
    assert_eq!(hash_file(file.path()).unwrap(), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

proptest! {
    #![proptest_config(crate::testing::seeded_config(300))]

    #[test]
    fn any_text_gives_finite_points_or_names_the_file(text in "[0-9xyz ,;\t\n\r\"#/.e−é-]{0,120}") {
        match read(&text) {
            Ok(points) => prop_assert!(points.iter().flatten().all(|v| v.is_finite())),
            Err(error) => prop_assert!(error.file().is_some()),
        }
    }

    #[test]
    fn written_points_read_back(
        points in prop::collection::vec(prop::array::uniform3(-70_000_000_000i64..70_000_000_000), 1..20),
        (separator, mark) in prop::sample::select(&[(",", "."), (";", ","), (";", "."), ("\t", ","), ("  ", "."), (" ", ",")]),
    ) {
        let points: Vec<_> = points.iter().map(|point| point.map(|v| v as f64 / 1e4)).collect();
        let rows = points.iter().map(|point| point.map(|v| format!("{v:.4}").replace('.', mark)).join(separator) + "\n");
        prop_assert_eq!(read(rows.collect::<String>()).unwrap(), points);
    }
}
