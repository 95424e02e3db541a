//! A whole prior on models: Ising's on a line, under which signals tend to lie side by side.

use st2e::prior::Inclusion;

pub struct Ising {
    /// Each variable's log odds when neither of its neighbours is a signal.
    pub fields: Vec<f64>,
    pub coupling: f64,
}

impl Inclusion for Ising {
    fn add_log_odds(&self, variables: &[u32], members: &[u32], out: &mut [f64]) {
        for (out, &variable) in out.iter_mut().zip(variables) {
            let beside = members.iter().filter(|member| member.abs_diff(variable) == 1).count();
            *out += self.fields[variable as usize] + self.coupling * beside as f64;
        }
    }
}
