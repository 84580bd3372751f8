//! The propellant that the thrusters use, and the centre of mass that moves away from the tanks as they empty.
//!
//! The inertia tensor stays as it is: GOCE's changed by 3 % in four years.

use eotvos_core::error::{Error, Result};
use eotvos_core::settings::{settings, unit};
use nalgebra::Vector3;

use super::TICK;

/// The standard gravity, by which a specific impulse is defined (m/s²).
pub const STANDARD_GRAVITY: f64 = 9.806_65;

settings! {
    /// A tank of propellant.
    struct TankSettings {
        /// The specific impulse of the thrusters that it feeds.
        specific_impulse: f64 { unit("s").within(1.0, 1e5) },
        /// The propellant at the epoch. The flight fails if it runs out.
        content: f64 { unit("kg").within(0.0, 1e6) },
        /// The position of the tank.
        position: [f64; 3] { unit("m").up_to(100.0) },
    }
}

settings! {
    /// The use of propellant. Thrusters without a tank use none.
    struct FuelSettings {
        /// The tank of the ion thruster.
        ion_thruster: Option<TankSettings>,
        /// The tank of the cold-gas thrusters, be they on-off or proportional.
        cold_gas: Option<TankSettings>,
    }
}

pub struct Fuel {
    tanks: [Option<TankSettings>; 2],
    /// The satellite's mass (kg).
    pub mass: f64,
    /// How far the centre of mass has moved, in body axes (m).
    pub centre_of_mass: Vector3<f64>,
}

impl Fuel {
    pub fn new(settings: &FuelSettings, mass: f64) -> Result<Self> {
        let tanks = [settings.ion_thruster.clone(), settings.cold_gas.clone()];
        if tanks.iter().flatten().map(|tank| tank.content).sum::<f64>() >= mass {
            return Err(Error::setting("fuel", "the tanks hold more than the whole spacecraft.mass"));
        }
        Ok(Self { tanks, mass, centre_of_mass: Vector3::zeros() })
    }

    pub fn is_used(&self) -> bool {
        self.tanks.iter().any(Option::is_some)
    }

    /// Uses what the ion thruster and the cold-gas thrusters need for these `thrusts` (N) in the tick at a `time`.
    pub fn burn(&mut self, thrusts: [f64; 2], time: f64) -> Result<()> {
        for ((tank, thrust), key) in self.tanks.iter_mut().zip(thrusts).zip(["ion_thruster", "cold_gas"]) {
            let Some(tank) = tank else { continue };
            let used = thrust * TICK / (tank.specific_impulse * STANDARD_GRAVITY);
            tank.content -= used;
            if tank.content < 0.0 {
                return Err(Error::setting(
                    format!("fuel.{key}.content"),
                    format!("the tank is empty after {time:.0} s"),
                ));
            }
            self.mass -= used;
            self.centre_of_mass += (self.centre_of_mass - Vector3::from(tank.position)) * (used / self.mass);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use eotvos_core::settings::from_text;

    use super::*;

    /// ESA's table of GOCE's mass properties has 40.8 kg of xenon and 7.9 kg of nitrogen used, and the centre of mass 37 mm on.
    #[test]
    fn the_centre_of_mass_is_that_of_what_is_left() {
        let text = "ion_thruster = { specific_impulse = 1200, content = 41, position = [-1.2, 0, 0] }
                    cold_gas = { specific_impulse = 65, content = 13.1, position = [1.5, 0, 0] }";
        let mut fuel = Fuel::new(&from_text("test", text).unwrap(), 1050.8).unwrap();
        let thrusts = [40.8 * 1200.0, 7.9 * 65.0].map(|impulse| impulse * 9.806_65 / 100.0);
        (0..1000).for_each(|_| fuel.burn(thrusts, 0.0).unwrap());
        assert!((fuel.mass - 1002.1).abs() < 1e-9);
        assert!((fuel.centre_of_mass.x - (40.8 * 1.2 - 7.9 * 1.5) / 1002.1).abs() < 1e-12);
        assert!((fuel.centre_of_mass.x - 0.037).abs() < 5e-4);
        assert!(fuel.burn([1e5, 0.0], 7.0).unwrap_err().to_string().contains("empty after 7 s"));
    }
}
