//! From a sensor's axes to the spacecraft's, to despun axes, and to RTN (sections 7.1 and 10).

use super::sensor::Sensor;

/// X, Y and Z.
pub type Vector = [f64; 3];

/// A change of axes, by rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Matrix(pub [Vector; 3]);

impl Matrix {
    /// From a sensor's axes to the spacecraft's, as designed: A is turned 180° about Z.
    pub const fn mounting(sensor: Sensor) -> Self {
        let sign = [-1.0, 1.0][sensor as usize];
        Self([[sign, 0.0, 0.0], [0.0, sign, 0.0], [0.0, 0.0, 1.0]])
    }

    /// From spacecraft axes to despun ones, when the spacecraft has turned this far about +Z.
    pub fn despin(phase_degrees: f64) -> Self {
        let (sin, cos) = phase_degrees.to_radians().sin_cos();
        Self([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])
    }

    /// From despun axes to RTN, given the spin axis in RTN. Despun Z is the spin axis, and despun
    /// X is as near N as it can be. `None` if the axis has no length, or lies along N.
    pub fn to_rtn(spin_axis: Vector) -> Option<Self> {
        let z = unit(spin_axis)?;
        let y = unit(cross(z, [0.0, 0.0, 1.0]))?;
        Some(Self([cross(y, z), y, z]).transposed())
    }

    /// The vector in the new axes.
    pub fn apply(&self, vector: Vector) -> Vector {
        self.0.map(|row| dot(row, vector))
    }

    /// The inverse, if this is a rotation.
    pub fn transposed(&self) -> Self {
        Self([0, 1, 2].map(|column| self.0.map(|row| row[column])))
    }

    /// The determinant: 1 for a rotation.
    pub fn determinant(&self) -> f64 {
        dot(self.0[0], cross(self.0[1], self.0[2]))
    }
}

/// A vector's length.
pub fn magnitude(vector: Vector) -> f64 {
    dot(vector, vector).sqrt()
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}

fn unit(vector: Vector) -> Option<Vector> {
    let length = magnitude(vector);
    (length > 1e-6 && length.is_finite()).then(|| vector.map(|part| part / length))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_quarter_turn_x_points_along_despun_y() {
        assert_eq!(Matrix::despin(90.0).apply([1.0, 0.0, 5.0]).map(f64::round), [0.0, 1.0, 5.0]);
    }

    #[test]
    fn with_the_spin_axis_at_the_sun_x_is_n_and_y_is_t() {
        let rotation = Matrix::to_rtn([-2.0, 0.0, 0.0]).unwrap();
        assert_eq!(rotation.apply([1.0, 2.0, 3.0]), [-3.0, 2.0, 1.0]);
        assert!((Matrix::to_rtn([-1.0, 0.2, 0.3]).unwrap().determinant() - 1.0).abs() < 1e-12);
        assert_eq!([[0.0; 3], [0.0, 0.0, -1.0]].map(Matrix::to_rtn), [None, None]);
    }
}
