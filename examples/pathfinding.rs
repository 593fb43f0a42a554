//! Work that outlives a tick: a thread finds paths, and tokens tell which answers are still wanted.
//!
//! A scout asks for a path to the mine. The alarm rings before the answer comes, so that branch is
//! aborted and the scout asks for a path to the keep. The first answer is dropped, and the second is
//! delivered as an event. Run it with `cargo run --example pathfinding`.

use std::collections::{HashMap, VecDeque};
use std::error::Error;
use std::sync::mpsc::{Sender, channel};
use std::thread;
use std::time::Duration;

use pleach::{
    Backend, Blackboard, Clock, Context, Ending, Environment, Event, NodeContext, Port, Program,
    Reaction, Registry, Status, Task, Token, Tokens, tree,
};

/// `M` is the mine and `K` the keep. The scout starts in the top left corner.
const MAP: [&str; 4] = ["..#...M", ".##.##.", "....#..", "#K#...."];

/// A row and a column.
type Cell = (usize, usize);

#[derive(Blackboard, Default)]
struct Scout {
    alarm: bool,
    cell: Cell,
    /// The steps that are left, the next one last.
    path: Vec<Cell>,
}

#[derive(Environment)]
struct World {
    requests: Sender<Request>,
}

struct Request {
    token: Token,
    from: Cell,
    landmark: char,
}

struct Answer {
    request: Request,
    path: Option<Vec<Cell>>,
}

/// Breadth-first search. The path is in reverse, and leaves out `from`.
fn search(from: Cell, landmark: char) -> Option<Vec<Cell>> {
    let tile = |(row, column): Cell| MAP.get(row)?.chars().nth(column).filter(|&tile| tile != '#');
    let (mut came_from, mut frontier) = (HashMap::new(), VecDeque::from([from]));
    while let Some(cell @ (row, column)) = frontier.pop_front() {
        if tile(cell) == Some(landmark) {
            let back = std::iter::successors(Some(cell), |cell| came_from.get(cell).copied());
            return Some(back.take_while(|&cell| cell != from).collect());
        }
        let (up, left) = (row.wrapping_sub(1), column.wrapping_sub(1));
        for next in [(up, column), (row + 1, column), (row, left), (row, column + 1)] {
            if tile(next).is_some() && !came_from.contains_key(&next) {
                came_from.insert(next, cell);
                frontier.push_back(next);
            }
        }
    }
    None
}

/// Hands the search to the worker, and sleeps until the answer comes as an event.
struct FindPath {
    landmark: char,
    tokens: Tokens,
}

impl Task<Scout, World> for FindPath {
    type State = ();

    fn enter(&self, _: &mut (), scout: &mut Scout, cx: &mut NodeContext<'_, World>) {
        println!("frame {}: the scout asks for a path to {}", cx.frame(), self.landmark);
        let token = self.tokens.current(cx);
        let request = Request { token, from: scout.cell, landmark: self.landmark };
        cx.world.requests.send(request).expect("the worker outlives the world");
    }

    fn tick(&self, _: &mut (), _: &mut Scout, cx: &mut NodeContext<'_, World>) -> Status {
        cx.sleep_until_woken();
        Status::Running
    }

    fn event(
        &self,
        _: &mut (),
        scout: &mut Scout,
        _: &mut NodeContext<'_, World>,
        event: Event<'_>,
    ) -> Reaction {
        match event.get::<Answer>() {
            Some(Answer { path: Some(path), .. }) => {
                scout.path.clone_from(path);
                Reaction::Success
            }
            Some(Answer { path: None, .. }) => Reaction::Failure,
            None => Reaction::Ignored,
        }
    }

    fn end(&self, _: &mut (), _: &mut Scout, cx: &mut NodeContext<'_, World>, ending: Ending) {
        if ending == Ending::Halted {
            println!("frame {}: the scout stops waiting for {}", cx.frame(), self.landmark);
        }
    }
}

fn leaves() -> Registry<Scout, World> {
    let mut leaves = Registry::<Scout, World>::new();
    leaves
        .task("FindPath", |setup| {
            Ok(FindPath { landmark: setup.literal("to")?, tokens: setup.tokens() })
        })
        .port(Port::input::<char>("to"));
    leaves.action("FollowPath", |scout, cx| {
        scout.cell = scout.path.pop().unwrap_or(scout.cell);
        println!("frame {}: the scout steps to {:?}", cx.frame(), scout.cell);
        if scout.path.is_empty() { Status::Success } else { Status::Running }
    });
    leaves
}

fn main() -> Result<(), Box<dyn Error>> {
    let tree = tree! {
        ObserverFallback {
            Sequence { when("alarm"), FindPath(to = 'K'), FollowPath },
            Sequence { FindPath(to = 'M'), FollowPath },
        }
    };
    let program = Program::new(&tree, &leaves(), Backend::Auto)?;

    let ((requests, inbox), (outbox, answers)) = (channel::<Request>(), channel());
    let worker = thread::spawn(move || {
        let answer = |request: Request| {
            let path = search(request.from, request.landmark);
            outbox.send(Answer { request, path })
        };
        inbox.into_iter().try_for_each(answer)
    });

    let (mut scout, mut state) = (Scout::default(), program.new_state());
    let (mut world, mut clock) = (World { requests }, Clock::default());
    loop {
        let (frame, mut cx) = (clock.frame(), Context::new(&mut world, clock));
        if frame == 1 {
            println!("frame {frame}: the alarm rings");
            scout.alarm = true;
        }
        // A game would take what has arrived, with `try_iter`. Waiting for one answer in each of
        // two frames makes every run tell the same story.
        if matches!(frame, 2 | 3) {
            let answer = answers.recv()?;
            let Request { token, landmark, .. } = answer.request;
            if program.is_current(&state, token) {
                println!("frame {frame}: the path to {landmark} arrives and is delivered");
                program.send(&mut state, &mut scout, &mut cx, &answer)?;
            } else {
                println!("frame {frame}: the path to {landmark} arrives too late and is dropped");
            }
        } else if program.tick(&mut state, &mut scout, &mut cx)?.status() != Status::Running {
            break;
        }
        clock.advance(Duration::from_millis(100));
    }
    assert_eq!(scout.cell, (3, 1), "the scout ends at the keep");

    drop(world);
    Ok(worker.join().expect("the search does not panic")?)
}
