//! The traces that lines send to other ranks. A bundle sends its own after each pass, so the sweep through the
//! colours crosses ranks as if they were one.

use schurflow_kernels::line_solver::{CHUNK, SurfaceValues};
use schurflow_runtime::{Data, GraphBuilder};

use super::bundle::Pass;
use crate::linear::Buffer;
use crate::linear::colouring::PieceName;

/// What one bundle tells one other rank.
pub(super) struct Channel {
    pub peer: usize,
    /// Whether some bundle there hears it within the same pass.
    pub leads: bool,
    /// Of sound alone, and with what the flow carries.
    messages: [Buffer; 2],
}

pub(super) struct Export {
    pub channel: Channel,
    /// Among the bundle's traces.
    pub positions: Vec<u32>,
}

/// Stands for another rank's bundle.
pub(super) struct Import {
    pub name: PieceName,
    pub channel: Channel,
    pub points: usize,
    pub traces: Data<SurfaceValues>,
}

impl Channel {
    pub fn new(peer: usize, points: usize) -> Self {
        // Two single-precision numbers travel as one of double precision.
        let message =
            |carries| Data::new(vec![0.0; (points * SurfaceValues::quantities(carries)).div_ceil(2)]);
        Self { peer, leads: false, messages: [false, true].map(message) }
    }

    /// The message after a pass, unless nobody would read it.
    fn message(&self, pass: Pass) -> Option<Buffer> {
        (self.leads || pass.remaining > 0).then(|| self.messages[usize::from(pass.sends_transport())].clone())
    }
}

impl Export {
    pub fn record(&self, graph: &mut GraphBuilder, pass: Pass, traces: &Data<SurfaceValues>) {
        let Some(message) = self.channel.message(pass) else { return };
        let positions = self.positions.clone();
        let traces = traces.clone();
        let room = message.clone();
        graph.task("packing").reads(&traces).writes(&message).run(move |task| {
            let mut room = task.write(&room);
            task.read(&traces).pack(&positions, pass.sends_transport(), bytemuck::cast_slice_mut(&mut room));
        });
        graph.send(self.channel.peer, &message);
    }
}

impl Import {
    pub fn new(name: PieceName, points: usize) -> Self {
        let traces = Data::new(SurfaceValues::new(points.next_multiple_of(CHUNK)));
        Self { name, channel: Channel::new(name.rank as usize, points), points, traces }
    }

    pub fn record(&self, graph: &mut GraphBuilder, pass: Pass) {
        let Some(message) = self.channel.message(pass) else { return };
        graph.receive(self.channel.peer, &message);
        let points = self.points;
        let traces = self.traces.clone();
        graph.task("packing").reads(&message).writes(&traces).run(move |task| {
            task.write(&traces).unpack(
                points,
                pass.sends_transport(),
                bytemuck::cast_slice(&task.read(&message)),
            );
        });
    }
}
