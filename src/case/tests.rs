use super::*;
#[test]
fn resolved_text_loads_to_the_same_case() {
    let c = Case::from_text("[mesh]\ngenerator='Box'\ncells=[2,2.0]\n[flow]\nmach=0.5\nreynolds=10\n[define]\na='2*x'\n[initial]\nvelocity=['a',0]\n[time]\nstep=1\nend=2\n[boundary.a]\nkind='wall'\ntemperature=1\n[boundary.b]\nkind='slip'\n[boundary.c]\nkind='inflow'\n[motion]\npitch='t'\nblend=[1,2]\n[source]\nmass=1\n[output]\nprobes=[[1,2]]", &["space.method=Primal_HDG", "linear.multigrid.levels=[{order=3,smoother='ilu',iterations=2}]"]).unwrap();
    assert_eq!(c.initial.velocity.eval([2.0; 3], 0.0), [4.0, 0.0, 0.0]);
    assert_eq!(Case::from_text(&c.resolved_text(), &[]).unwrap().settings, c.settings);
}
