//! Long studies stop when their `Progress` reports cancellation.

use crate::support::TestDirectory;
use shotcrete::{Progress, Study, SynthOptions};

struct Cancelled;

impl Progress for Cancelled {
    fn is_cancelled(&self) -> bool {
        true
    }
}

#[test]
fn a_cancelled_study_is_an_error_and_writes_nothing() {
    let (dir, study, mut rounds) = (TestDirectory::new(), Study::default(), SynthOptions::default());
    rounds.rounds = 3;
    let errors = [
        shotcrete::simulate(&study, &Cancelled).err(),
        shotcrete::slab_study(&study, &Cancelled).err(),
        shotcrete::debond_study(&study, None, &Cancelled).err(),
        shotcrete::panel_reliability(&study, &Default::default(), &Cancelled).err(),
        shotcrete::specify(&study, &Default::default(), &Cancelled).err(),
        shotcrete::synth(dir.path("out"), &SynthOptions::default(), &Cancelled).err(),
        shotcrete::synth(dir.path("out"), &rounds, &Cancelled).err(),
    ];
    assert_eq!(errors.map(|error| error.map(|error| error.code())), [Some("cancelled"); 7]);
    assert!(!dir.path("out").exists());
}
