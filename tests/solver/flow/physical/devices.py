"""Five devices, each written in any unit of length and of T."""

SIZES = {"m": 1.0, "mm": 1e-3, "in": 0.0254}


class Writer:
    """Bare numbers in its units, from millimetres and degrees Celsius."""

    def __init__(self, length, scale):
        self.units = {"length": length, "T": scale}

    def __call__(self, *millimetres):
        found = [each * 1e-3 / SIZES[self.units["length"]] for each in millimetres]
        return found if len(found) > 1 else found[0]

    def level(self, celsius):
        return celsius + 273.15 * (self.units["T"] == "K")


def cold_plate(mm):
    base = {"shape": "rectangle", "x": mm(0, 24), "y": mm(0, 2), "material": "aluminium-6061"}
    walls = {"left": {"flow_rate": "60 mL/min", "T": mm.level(20)}, "right": "outflow"}
    walls["bottom"] = {"heat_flux": "30 W / (10 mm * 20 mm) * (5 mm < x < 15 mm)"}
    flow = {"size": mm(24, 3), "grid": [48, 16], "depth": mm(20), "fluid": "water", "walls": walls}
    quantities = {"peak": {"value": "base.inside.max(T)", "unit": "degC"}, "rise": f"right.mean_T - {mm.level(20)}"}
    return flow | {"solids": {"base": base}}, quantities


def nozzle(mm):
    neck = {"shape": "graph", "x": mm(2, 6), "lower": "1.2 mm + (x - 4 mm)^2 / 4 mm"}
    flow = {"coordinates": "axisymmetric", "size": mm(12, 2), "grid": [36, 12], "solids": {"neck": neck}}
    flow |= {"fluid": {"name": "propylene-glycol-40", "at": mm.level(30)}}
    flow["walls"] = {"left": {"flow_rate": "0.2 g/s"}, "right": {"pressure": "2 mbar"}}
    return flow, {"shear": "neck.max(shear_stress)", "speed": "u(4 mm, 0)", "volume": "fluid.integral(1)"}


def window(mm):
    walls = {"left": {"T": mm.level(25)}, "right": {"transfer": "25 W/m2K", "ambient": mm.level(5)}}
    flow = {"size": mm(15, 20), "grid": [14, 16], "fluid": "air", "gravity": [0, -9.81], "walls": walls}
    return flow, {"loss": "left.heat_flow", "fastest": "fluid.max(v)"}


def heater_in_foam(mm):
    rod = {"shape": "circle", "center": mm(3, 2.1), "radius": mm(0.8), "material": "copper", "power": "0.2 W"}
    foam = {"shape": "rectangle", "x": mm(5, 8), "y": mm(0, 4), "permeability": "1e4 darcy"}
    flow = {"size": mm(10, 4), "grid": [30, 16], "depth": "1 in", "fluid": {"name": "water", "at": mm.level(30)}}
    flow["walls"] = {"left": {"u": "1 mm/s * y * (4 mm - y) / 4 mm2", "T": mm.level(30)}, "right": "outflow"}
    return flow | {"solids": {"rod": rod}, "zones": {"foam": foam}}, {"drag": {"value": "rod.force_x", "unit": "uN"}}


def pulsed_channel(mm):
    law = "2 cP * exp(1500 K / kelvin(T) - 5)"
    fluid = {"density": "1.1 g/cm3", "viscosity": law, "conductivity": 0.4, "specific_heat": "3.5 kJ/kg/K"}
    walls = {"left": {"flow_rate": "2 mm2/s * (1 + sin(2 * pi * t))", "T": mm.level(20)}, "right": "outflow"}
    flow = {"size": mm(4, 1), "grid": [16, 8], "fluid": fluid, "time": {"step": "50 ms", "end": 0.5}}
    return flow | {"walls": walls | {"top": {"power": 20}}}, {"wall": {"value": "top.mean_T", "unit": "degF"}}


DEVICES = [cold_plate, nozzle, window, heater_in_foam, pulsed_channel]
