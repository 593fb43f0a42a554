//! Edits generated trees at random ticks.
//!
//! The same agents live through each edit in every way that there is: alone on each back end, by way
//! of a portable save, and in a crowd on each back end. All must see the same calls, and each task
//! that starts must end once.

mod editor;

use editor::{Editor, number_of};
use pleach::{Backend, Crowd, Fate, Migration, Options, Program, Report, State, TickOrder, Tree};

use crate::harness::board::Board;
use crate::harness::case::{Persona, Version};
use crate::harness::cast::REGISTRY;
use crate::harness::solo::{Outcome, Solo, audit_tokens};
use crate::harness::stage::{Actor, Setting, Stage};
use crate::harness::{Case, Choices, Suite, Tally, compiled, same};
use crate::runner::number;

type Built = Program<Board, Stage<'static>>;
type Checked<T = ()> = Result<T, String>;

const AGENTS: usize = 3;
const ROUNDS: usize = 16;

#[test]
fn edits() {
    let (first, mut tally) = (number("PLEACH_SEED").unwrap_or(0), Tally::default());
    let cases = number("PLEACH_CASES");
    for seed in first..first + cases.unwrap_or(120) {
        let mut trees = Vec::new();
        if let Err(why) = play(seed, &mut trees, &mut tally) {
            let last = trees.iter().rev().take(2).rev();
            let xml = last.map(|tree| {
                pleach::to_xml(tree, &pleach::Registry::<()>::new()).unwrap_or_default()
            });
            let trees = xml.collect::<Vec<_>>().join("\nwas edited to\n");
            panic!("{why}\n\n{trees}\nAgain: PLEACH_SEED={seed} PLEACH_CASES=1");
        }
    }
    eprintln!("{tally:?}");
    let expected =
        ["continued", "entered", "restarted", "halted", "dropped", "idle edits", "loads"];
    for what in expected.into_iter().filter(|_| cases.is_none()) {
        assert!(tally.0.get(what).is_some_and(|&count| count >= 10), "too few {what}: {tally:?}");
    }
}

/// The tree on the interpreter and on the JIT, unless it is refused.
fn build(tree: &Tree, case: &Case) -> Option<[Built; 2]> {
    let options = Options::new(Backend::Interpreter).jit_settings(case.settings);
    let interpreted = Program::new(tree, &REGISTRY, options).ok()?;
    Some([interpreted.clone(), compiled(&interpreted).unwrap()])
}

/// A crowd of the same agents as the lone ones.
struct Herd {
    crowd: Crowd<Board, Stage<'static>>,
    boards: Vec<Board>,
    actors: Vec<Actor>,
}

struct Play<'c> {
    setting: Setting<'c>,
    programs: [Built; 2],
    /// For each agent, itself on each back end.
    solos: Vec<[Solo; 2]>,
    herds: [Herd; 2],
}

/// `trees` gets each tree that the agents were given.
fn play(seed: u64, trees: &mut Vec<Tree>, tally: &mut Tally) -> Checked {
    let choices = &mut Choices::Seeded(seed);
    let suite = choices.pick(&[Suite::Agents, Suite::Agents, Suite::Skeletons, Suite::Values]);
    let case = Case::generate(choices, Some(suite));
    let (mut tree, donor) = (case.to_tree(Version::First), case.to_tree(Version::Other));
    // Without its long laps, a spinner takes all ten million steps to the bound, in every tick.
    let spins = |node: &pleach::Node| {
        node.id == "Spin" || node.attribute("num_cycles").is_some_and(|it| it.value == "300000")
    };
    if tree.nodes().chain(donor.nodes()).any(spins) {
        return Ok(());
    }
    let mut editor = Editor { choices, count: 0 };
    editor.number(&mut tree);
    let Some(programs) = (case.tree.size() < 64).then(|| build(&tree, &case)).flatten() else {
        return Ok(());
    };
    trees.push(tree);
    let mut play = Play::new(&case, programs);
    for round in 0..ROUNDS {
        play.tick().map_err(|why| format!("in tick {round}: {why}"))?;
        // Two edits may come between two ticks.
        while editor.choices.percent(20) {
            let outline = play.programs[0].outline();
            let running = play.programs[0].running_nodes(&play.solos[0][0].state).into_iter();
            let is_idle = running.len() > 0 && editor.choices.percent(30);
            let spared =
                Vec::from_iter(running.filter(|_| is_idle).map(|it| number_of(&outline[it].span)));
            let edited = (0..6).find_map(|_| {
                let tree = editor.edit(&trees[trees.len() - 1], &donor, &spared);
                Some((build(&tree, &case)?, tree))
            });
            let Some((programs, tree)) = edited else { continue };
            trees.push(tree);
            match play.edit(programs, is_idle, tally) {
                Ok(true) => {}
                Ok(false) => return Ok(()),
                Err(why) => return Err(format!("in the edit after tick {round}: {why}")),
            }
        }
    }
    play.halt().map_err(|why| format!("in the last halt: {why}"))
}

fn site_of(program: &Built, node: usize) -> Option<u32> {
    program.outline()[node].attributes.iter().find(|(name, _)| name == "at")?.1.parse().ok()
}

impl<'c> Play<'c> {
    fn new(case: &'c Case, programs: [Built; 2]) -> Self {
        let solo = |agent| {
            Solo::new(&programs[0], &Persona { seed: agent as u64, ..case.agents[0].clone() })
        };
        let herds = programs.each_ref().map(|program| {
            let mut crowd = Crowd::new(program, AGENTS).unwrap();
            crowd.set_order(Some(TickOrder::LeafMajor));
            let (boards, actors) = (0..AGENTS).map(solo).map(|it| (it.board, it.actor)).unzip();
            Herd { crowd, boards, actors }
        });
        let solos = (0..AGENTS).map(|agent| [solo(agent), solo(agent)]).collect();
        Self { setting: Setting::new(case), programs, solos, herds }
    }

    fn tick(&mut self) -> Checked {
        for (agent, solos) in self.solos.iter_mut().enumerate() {
            let [expected, found] =
                [0, 1].map(|it| solos[it].tick(&self.programs[it], (&self.setting, agent)));
            same("the tick", &expected, &found)?;
        }
        for Herd { crowd, boards, actors } in &mut self.herds {
            (0..AGENTS).for_each(|agent| crowd.wake(agent));
            // A runaway or a bad value shows in the calls that follow.
            _ = crowd.tick(boards, &mut self.setting.context(&mut self.setting.stage(0, actors)));
        }
        self.setting.next_round();
        self.audit()
    }

    fn halt(&mut self) -> Checked {
        for (agent, solos) in self.solos.iter_mut().enumerate() {
            for (solo, program) in solos.iter_mut().zip(&self.programs) {
                let outcome = solo.undergo(
                    &crate::harness::case::Deed::Halt,
                    program,
                    (&self.setting, agent),
                );
                same("the halt", &(Outcome::Done, 0), &(outcome, solo.actor.runs.len()))?;
            }
        }
        Ok(())
    }

    /// Takes everyone to `programs`, and says whether the tasks can still be told apart. With
    /// `is_idle`, the edit has touched nothing that the first agent runs.
    fn edit(&mut self, programs: [Built; 2], is_idle: bool, tally: &mut Tally) -> Checked<bool> {
        let (old, setting) = (std::mem::replace(&mut self.programs, programs), &self.setting);
        let ways = [0, 1].map(|it| Migration::new(&old[it], &self.programs[it]));
        for (Herd { crowd, boards, actors }, new) in self.herds.iter_mut().zip(&self.programs) {
            crowd
                .migrate(new, boards, &mut setting.context(&mut setting.stage(0, actors)))
                .unwrap();
        }
        for (agent, solos) in self.solos.iter_mut().enumerate() {
            let (before, new) = (solos[0].clone(), &self.programs[0]);
            let [report, on_the_jit] = [0, 1].map(|it| {
                let Solo { state, board, actor, .. } = &mut solos[it];
                let mut stage = setting.stage(agent, std::slice::from_mut(actor));
                ways[it].apply(state, board, &mut setting.context(&mut stage)).unwrap()
            });
            same("the report", &report, &on_the_jit)?;
            report.notes().iter().for_each(|note| tally.note(name_of(note.fate)));
            if let Some((loaded, of_load)) = load(before.clone(), (&old[0], new), (setting, agent))
            {
                tally.note("loads");
                same("the report of the load", &report, &of_load)?;
                solos[0]
                    .compare((&loaded.state, &loaded.board, &loaded.actor))
                    .map_err(|why| format!("in the load: {why}"))?;
            }
            if is_idle && agent == 0 {
                tally.note("idle edits");
                let [was, is] = [&before, &solos[0]].map(|solo| format!("{:?}", solo.actor.runs));
                same("the runs, after an edit of idle nodes", &was, &is)?;
            }

            // A task may go on as one that is written with another site.
            let still_runs = new.running_nodes(&solos[0].state);
            let moves = old[0].running_nodes(&before.state).into_iter().filter_map(|node| {
                let partner = ways[0].new_node(node).filter(|it| still_runs.contains(it))?;
                site_of(&old[0], node).zip(site_of(new, partner))
            });
            let moves: Vec<_> = moves.collect();
            if moves.iter().any(|a| moves.iter().any(|b| a.0 == b.0 && a.1 != b.1)) {
                return Ok(false);
            }
            let in_herds = self.herds.iter_mut().map(|herd| &mut herd.actors[agent]);
            for actor in solos.iter_mut().map(|solo| &mut solo.actor).chain(in_herds) {
                for run in &mut actor.runs {
                    run.site = moves.iter().find(|it| it.0 == run.site).map_or(run.site, |it| it.1);
                }
            }
        }
        self.audit().map(|()| true)
    }

    /// Holds all forms of each agent to each other and to what tasks are promised.
    fn audit(&mut self) -> Checked {
        let program = &self.programs[0];
        for (agent, [solo, native]) in self.solos.iter_mut().enumerate() {
            solo.actor.complaint.clone().map_or(Ok(()), Err)?;
            let running = program.running_nodes(&solo.state).into_iter();
            let mut listed = Vec::from_iter(running.filter_map(|node| site_of(program, node)));
            let mut started = Vec::from_iter(solo.actor.runs.iter().map(|run| run.site));
            listed.sort_unstable();
            started.sort_unstable();
            same("the tasks that have not ended, against `running_nodes`", &started, &listed)?;
            audit_tokens(&solo.actor, |token| program.is_current(&solo.state, token))?;
            solo.compare((&native.state, &native.board, &native.actor))?;
            for Herd { crowd, boards, actors } in &mut self.herds {
                // A crowd counts runs from other numbers, so its states are compared by what they do.
                let in_crowd = solo.compare((&solo.state, &boards[agent], &actors[agent]));
                in_crowd.map_err(|why| format!("in a crowd: {why}"))?;
                audit_tokens(&actors[agent], |token| crowd.owner_of(token) == Some(agent))?;
                actors[agent].calls.clear();
            }
            solo.clear_logs();
            native.clear_logs();
        }
        Ok(())
    }
}

/// Takes `solo` to the new program by way of a save, unless it owns what cannot be saved.
fn load(
    mut solo: Solo,
    (old, new): (&Built, &Built),
    (setting, agent): (&Setting<'_>, usize),
) -> Option<(Solo, Report)> {
    let (saved, _) =
        Some(old.save_portable(&solo.state).unwrap()).filter(|it| it.1.is_lossless())?;
    let mut stage = setting.stage(agent, std::slice::from_mut(&mut solo.actor));
    let loaded = new.load_portable::<State>(
        saved,
        &REGISTRY,
        &mut solo.board,
        &mut setting.context(&mut stage),
    );
    let (state, report) = loaded.unwrap();
    Some((Solo { state, ..solo }, report))
}

fn name_of(fate: Fate) -> &'static str {
    match fate {
        Fate::Continued => "continued",
        Fate::Entered => "entered",
        Fate::Restarted => "restarted",
        Fate::Halted => "halted",
        Fate::Dropped => "dropped",
        _ => "other fates",
    }
}
