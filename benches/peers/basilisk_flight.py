"""A satellite like GOCE in Basilisk, set up as its examples do, with one task at 10 Hz.

It has gravity to degree 36, drag, the gradient's torque, an IMU, a star tracker and a noisy navigation solution. A feedback
controller holds it in the orbital frame with ideal torques. The Earth does not turn, since that would need SPICE kernels.
"""

import os
import sys
from pathlib import Path

import numpy as np

# This module would go to the network when imported; with None in its place the import fails instead.
sys.modules.update(dict.fromkeys(["Basilisk.utilities.supportDataTools.dataFetcher"]))  # type: ignore[arg-type]
os.environ.setdefault("MPLBACKEND", "Agg")

from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, hillPoint, mrpFeedback
from Basilisk.simulation import (
    GravityGradientEffector,
    dragDynamicEffector,
    exponentialAtmosphere,
    extForceTorque,
    gravityEffector,
    imuSensor,
    simpleNav,
    spacecraft,
    starTracker,
)
from Basilisk.utilities import SimulationBaseClass

DEGREE = 36
NANOSECONDS = 10**9
INERTIA = np.diag([173.8, 2817.2, 2789.9])


class Flight:
    """Keeps its modules, which Basilisk only points to."""

    def __init__(self, model: Path, gm: float, radius: float) -> None:
        self.earth = earth = gravityEffector.GravBodyData()
        earth.planetName, earth.isCentralBody, earth.mu, earth.radEquator = "earth", True, gm, radius
        earth.useSphericalHarmonicsGravityModel(str(model), DEGREE)
        body = spacecraft.Spacecraft()
        body.gravField.gravBodies = spacecraft.GravBodyVector([earth])
        body.hub.mHub, body.hub.IHubPntBc_B = 1046.5, INERTIA.tolist()
        body.hub.r_CN_NInit, body.hub.v_CN_NInit = [6623200, 0, 0], [0, -905.8, 7710.6]

        air = exponentialAtmosphere.ExponentialAtmosphere()
        air.planetRadius, air.baseDensity, air.scaleHeight = radius, 2e-8, 40e3
        air.addSpacecraftToModel(body.scStateOutMsg)
        drag = dragDynamicEffector.DragDynamicEffector()
        drag.coreParams.projectedArea, drag.coreParams.dragCoeff = 1.1, 3.7
        drag.atmoDensInMsg.subscribeTo(air.envOutMsgs[0])
        gradient = GravityGradientEffector.GravityGradientEffector()
        gradient.addPlanetName(earth.planetName)
        actuator = extForceTorque.ExtForceTorque()
        for effector in (drag, gradient, actuator):
            body.addDynamicEffector(effector)

        navigation, imu, tracker = simpleNav.SimpleNav(), imuSensor.ImuSensor(), starTracker.StarTracker()
        navigation.PMatrix = np.diag([0.0] * 6 + [1e-6] * 3 + [1e-8] * 3 + [0.0] * 6).tolist()
        navigation.walkBounds = [0.0] * 6 + [1e-5] * 3 + [1e-7] * 3 + [0.0] * 6
        imu.PMatrixAccel = (1e-11 * np.eye(3)).tolist()
        tracker.PMatrix = (1e-5 * np.eye(3)).tolist()
        for sensor in (navigation, imu, tracker):
            sensor.scStateInMsg.subscribeTo(body.scStateOutMsg)

        guidance, self.error = hillPoint.hillPoint(), attTrackingError.attTrackingError()
        guidance.transNavInMsg.subscribeTo(navigation.transOutMsg)
        self.error.attRefInMsg.subscribeTo(guidance.attRefOutMsg)
        self.error.attNavInMsg.subscribeTo(navigation.attOutMsg)
        self.vehicle = messaging.VehicleConfigMsg().write(
            messaging.VehicleConfigMsgPayload(ISCPntB_B=INERTIA.flatten().tolist())
        )
        controller = mrpFeedback.mrpFeedback()
        controller.K, controller.P, controller.Ki = 4.0, 100.0, -1.0
        controller.guidInMsg.subscribeTo(self.error.attGuidOutMsg)
        controller.vehConfigInMsg.subscribeTo(self.vehicle)
        actuator.cmdTorqueInMsg.subscribeTo(controller.cmdTorqueOutMsg)

        recorded = (body.scStateOutMsg, imu.sensorOutMsg, tracker.sensorOutMsg)
        self.modules = [body, air, drag, gradient, actuator, navigation, imu, tracker, guidance, self.error]
        self.modules += [controller, *(message.recorder(NANOSECONDS) for message in recorded)]
        self.simulation, self.flown = SimulationBaseClass.SimBaseClass(), 0
        task = self.simulation.CreateNewTask("tick", NANOSECONDS // 10)
        self.simulation.CreateNewProcess("flight").addTask(task)
        for module in self.modules:
            self.simulation.AddModelToTask("tick", module)
        self.simulation.InitializeSimulation()

    def fly(self, seconds: int) -> None:
        self.flown += seconds
        self.simulation.ConfigureStopTime(self.flown * NANOSECONDS)
        self.simulation.ExecuteSimulation()

    def pointing_error(self) -> float:
        """The angle from the orbital frame (rad), which is four times the modified Rodrigues parameters."""
        return 4 * float(np.linalg.norm(self.error.attGuidOutMsg.read().sigma_BR))
