"""An independent solution of a steady 3-D flow, by NGSolve's curved Taylor-Hood elements.

It reads a spec's plain tables, and shares no code with rocflow. It has no seams, and its viscosity is constant.
"""
