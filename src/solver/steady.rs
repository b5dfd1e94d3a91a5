//! Order sequencing: a steady state is found at a low order first, and each order starts from the last.

use super::strategy::Purpose;
use super::{Marcher, Solver};
use crate::Result;
use crate::time::{Continuation, Goal, Invariants, Linearisation, SteadyIteration};

/// The Courant number that a steady run starts with, and that each higher order does.
pub(super) const FIRST_COURANT: f64 = 10.0;
const RAISED_COURANT: f64 = 1e7;

/// The lower orders need only be good starting points.
const STARTING_POINT: Goal = Goal { tolerance: 1e-3, courant: 1e3, patience: None };

/// With models, a low order may have no steady state, and only flicker in a few elements. It is left after this many
/// iterations of that.
const FLICKERING: usize = 20;

/// A shock that parts a layer from its wall may allow order 1 no state that is even nearly steady.
const SHOCKED_STARTING_POINT: Goal = Goal { tolerance: 3e-2, courant: 1e2, patience: Some(FLICKERING) };

/// Above this Courant number the iteration is as good as Newton's method.
const NEWTON_LIKE: f64 = 1e6;

/// A steady run under way.
pub(super) struct Sequence {
    pub continuation: Continuation,
    invariants: Invariants,
    /// Whether the present order has converged. It is left only once its results have been recorded.
    order_is_done: bool,
}

impl Solver {
    /// One iteration towards the steady state. Sequencing starts at the lowest order that holds the state.
    pub fn steady_iteration(&mut self) -> Result<SteadyIteration> {
        let _span = tracing::info_span!("steady iteration").entered();
        match std::mem::replace(&mut self.marcher, Marcher::Idle) {
            Marcher::Steady(sequence) if sequence.order_is_done => {
                let Sequence { invariants, continuation, .. } = *sequence;
                drop(continuation);
                let order = next_order(self.space.order(), self.plan.order);
                self.continue_at(order, RAISED_COURANT, invariants)?;
            }
            Marcher::Steady(sequence) => self.marcher = Marcher::Steady(sequence),
            other => {
                drop(other);
                self.start_sequence(self.occupied_order().max(1))?;
            }
        }
        let Marcher::Steady(sequence) = &mut self.marcher else { unreachable!("it has just begun") };
        let iteration =
            sequence.continuation.iterate(&self.space, &sequence.invariants, &mut self.counters)?;
        sequence.order_is_done = iteration.converged && iteration.order < self.plan.order;
        let converged = iteration.converged && !sequence.order_is_done;
        if !iteration.converged {
            self.mend_steady_solver(iteration.order);
        }
        Ok(SteadyIteration { converged, ..iteration })
    }

    pub(super) fn start_sequence(&mut self, order: usize) -> Result<()> {
        self.marcher = Marcher::Idle;
        let invariants = Invariants::find(&self.space)?;
        self.continue_at(order, FIRST_COURANT, invariants)
    }

    fn continue_at(&mut self, order: usize, courant: f64, invariants: Invariants) -> Result<()> {
        if order != self.space.order() {
            let state = self.state();
            self.space = self.space.at_orders(self.plan.orders(order))?;
            self.set_state(self.time, &state)?;
        }
        let linear = &self.plan.linear(Purpose::Steady { order });
        let linearisation = Linearisation::new(&mut self.space, linear);
        let goal = if order == self.plan.order {
            Goal { tolerance: self.plan.newton_tolerance, courant: NEWTON_LIKE, patience: None }
        } else if self.problem().models.captures_shocks {
            SHOCKED_STARTING_POINT
        } else {
            Goal { patience: self.plan.has_models.then_some(FLICKERING), ..STARTING_POINT }
        };
        let settings = self.plan.newton(linear);
        let continuation =
            Continuation::new(&self.space, linearisation, settings, &invariants, courant, goal)?;
        self.marcher = Marcher::Steady(Box::new(Sequence { continuation, invariants, order_is_done: false }));
        Ok(())
    }
}

/// Orders about double on the way to the last: 1, 2, 4, 8, or 1, 3, 6.
fn next_order(present: usize, last: usize) -> usize {
    let halves = std::iter::successors(Some(last), |order| Some(order / 2));
    halves.take_while(|&order| order > present).last().unwrap_or(last)
}
