//! Units from every way of stating them. The codes' units are those of the EPSG dataset.

use super::*;

const METRE: &str = "metre";
const FOOT: &str = "foot";
const US_FOOT: &str = "US survey foot";

#[track_caller]
fn assert_units(record: las::Vlr, horizontal: &str, height: &str) {
    let dir = TestDirectory::new();
    write_las(&dir, "a.las", &POINTS.map(DVec3::from_array), &[record]);
    let info = read_info(&dir, "a.las");
    assert_eq!([info.unit, info.vertical_unit].map(Option::unwrap_or_default), [horizontal, height]);
}

#[test]
fn geotiff_keys_give_units_by_their_own_codes_and_by_their_systems() {
    assert_units(encode_keys(&[[3072, 2263]]), US_FOOT, US_FOOT);
    assert_units(encode_keys(&[[1024, 1], [3072, 2222], [4096, 5703]]), FOOT, METRE);
    assert_units(encode_keys(&[[3072, 26910], [4096, 6360]]), METRE, US_FOOT);
    assert_units(encode_keys(&[[3072, 25832], [4096, 8228]]), METRE, FOOT);
    assert_units(encode_keys(&[[3072, 26995], [3076, 9003], [4096, 5703], [4099, 9003]]), US_FOOT, US_FOOT);
    // GeoTIFF 1.0's code for the Baltic datum is now that of a Norwegian grid in metres.
    assert_units(encode_keys(&[[3072, 2263], [4096, 5105]]), US_FOOT, US_FOOT);
    assert_units(encode_keys(&[[3072, 32767], [4099, 9002]]), "", FOOT);
    assert_units(encode_keys(&[[3072, 32767], [4099, 9001]]), "", "");
    assert_units(encode_keys(&[[3072, 4326]]), "degree", "");
}

#[test]
fn well_known_text_gives_the_units_of_the_system_that_the_points_are_in() {
    let base = r#"BASEGEOGCRS["G",DATUM["D",ELLIPSOID["E",6378137,298.26,@m]]],CONVERSION["C",PARAMETER["False easting",0,@m]]"#;
    let grid = format!(r#"PROJCRS["Grid [a ""name""]",{base},CS[Cartesian,2],AXIS["(E)",east],AXIS["(N)",north],@ft]"#);
    let heights = r#"VERTCRS["H",VDATUM["V"],CS[vertical,1],AXIS["(H)",up,@m]]"#;
    let target = r#"TARGETCRS[GEOGCRS["WGS 84",CS[ellipsoidal,3],AXIS["h",up,@m]]],ABRIDGEDTRANSFORMATION["T",PARAMETER["X",1,@m]]"#;
    assert_units(encode_wkt(&grid), US_FOOT, US_FOOT);
    assert_units(encode_wkt(&format!("COMPOUNDCRS[\"Both\",\n  {grid},\n  {heights}]\0")), US_FOOT, METRE);
    assert_units(encode_wkt(&format!("BOUNDCRS[SOURCECRS[{grid}],{target}]")), US_FOOT, US_FOOT);
    let axes = r#"CS[Cartesian,3],AXIS["E",east,@m],AXIS["N",north,@m],AXIS["h",up,@ft]"#;
    assert_units(encode_wkt(&format!(r#"PROJCRS["3D",{base},{axes}]"#)), METRE, US_FOOT);
    assert_units(encode_wkt(&format!(r#"engcrs("Site",{axes})"#)), METRE, US_FOOT);

    let old_heights = r#"VERT_CS["H",VERT_DATUM["V",2005],UNIT["metre",1],AXIS["Up",UP]]"#;
    assert_units(encode_wkt(&format!(r#"COMPD_CS["Both",{FEET},{old_heights}]"#)), FOOT, METRE);
    assert_units(encode_wkt(&format!(r#"{FEET},VERTCS["H",UNIT["Foot_US",1.0]]"#)), FOOT, US_FOOT);
    let coded = r#"PROJCS["x",GEOGCS["x",UNIT["degree",0.01745]],AUTHORITY["EPSG","2263"]]"#;
    assert_units(encode_wkt(coded), US_FOOT, US_FOOT);
    assert_units(encode_wkt("EPSG:26910+6360"), METRE, US_FOOT);
    assert_units(encode_wkt(&"PROJCS[".repeat(5000)), "", "");
}

#[test]
fn heights_in_feet_under_a_grid_in_metres_give_the_true_thickness() {
    let dir = TestDirectory::new();
    for (name, points) in ["rock", "lining"].into_iter().zip(scan_flat_pair()) {
        let mixed: Vec<_> = points.iter().map(|point| point.with_z(point.z * 3937.0 / 1200.0)).collect();
        write_las(&dir, &format!("{name}.laz"), &mixed, &[encode_keys(&[[3072, 26910], [4096, 6360]])]);
        dir.write(&format!("{name}.txt"), "X Y Z[ftUS]\n".to_owned() + &format_xyz(&mixed));
    }
    dir.assert_error("check rock.txt lining.txt --out out", "unit_ambiguous", &["rock.txt", "--unit"]);
    for arguments in ["rock.laz lining.laz", "rock.txt lining.txt --unit m"] {
        assert_near(check_mean(&dir, arguments), 90.0, 0.1);
    }
}

#[test]
fn the_unit_option_overrides_a_false_tag_but_not_geocentric_coordinates() {
    let (dir, pair) = (TestDirectory::new(), scan_flat_pair());
    for (name, points) in ["rock", "lining"].into_iter().zip(&pair) {
        write_las(&dir, &format!("{name}.laz"), points, &[encode_keys(&[[1024, 2], [2048, 4326]])]);
        let in_stockholm =
            transform_points(points, DQuat::IDENTITY, DVec3::new(3_100_000.0, 1_011_000.0, 5_463_000.0) - GRID_ORIGIN);
        write_las(&dir, &format!("{name}.las"), &in_stockholm, &[encode_wkt("EPSG:4978")]);
    }
    dir.assert_error("check rock.laz lining.laz --out out", "scan_not_projected", &["degrees", "--unit"]);
    let summary = dir.run_json("check rock.laz lining.laz --unit m --out result");
    assert_near(summary["statistics"]["mean_mm"].as_f64().unwrap(), 90.0, 0.1);
    assert!(list_codes(&summary).contains(&"unit_overridden"));
    for unit in ["", " --unit m"] {
        dir.assert_error(&format!("check rock.las lining.las --out out{unit}"), "scan_not_projected", &["geocentric"]);
    }
}

#[test]
fn a_file_that_states_two_units_cannot_pass_until_the_user_chooses() {
    let (dir, [rock, lining]) = (TestDirectory::new(), scan_flat_pair());
    write_las(&dir, "rock.laz", &rock, &[encode_keys(&[[3076, 9002]]), encode_wkt("EPSG:25832")]);
    write_e57(&dir, "lining.e57", [build_e57_scan(&lining, None)], Some(FEET));
    let summary = dir.run_json("check rock.laz lining.e57 --out result");
    assert_eq!((summary["verdict"].as_str(), summary["doubts"].as_array().unwrap().len()), (Some("unverified"), 2));
    assert_eq!(dir.run_json("check rock.laz lining.e57 --unit m --out result")["verdict"], "pass");
}

#[test]
fn a_station_without_a_unit_is_not_lost_among_stations_in_feet() {
    let (dir, [rock, lining]) = (TestDirectory::new(), scan_flat_pair());
    std::fs::create_dir(dir.path("rock")).unwrap();
    let in_feet: Vec<_> = rock.iter().map(|point| point / 0.3048).collect();
    write_las(&dir, "rock/1.laz", &in_feet, &[encode_wkt(FEET)]);
    write_las(&dir, "rock/2.laz", &in_feet[..20], &[]);
    write_las(&dir, "lining.laz", &lining, &[]);
    let summary = dir.run_json("check rock lining.laz --out result");
    assert!(list_codes(&summary).contains(&"mixed_units") && summary["doubts"].to_string().contains("2.laz"));
}
