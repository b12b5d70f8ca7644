"""From a mesh to a picture of the light. light.md explains each step."""

import matplotlib.pyplot as plt
import numpy as np

import hydot

slab = hydot.Mesh.slab([80, 60, 30], 2, unit="mm")
layers = np.where(slab.centroids[:, 2] < 10, "fat", "muscle")
mesh = hydot.Mesh(slab.points, slab.cells, layers, unit="mm")
probe = hydot.Probe(sources=[[25, 30, 0]], detectors=[[40, 30, 0], [55, 30, 0]])
model = hydot.Model(mesh, probe, wavelengths=[690, 830])
mua = {"fat": [0.005, 0.004], "muscle": [0.03, 0.025]}  # per mm, at each wavelength
light = model.solve(mua, musp={"fat": 1.1, "muscle": 0.7})

plane = np.isclose(mesh.points[:, 1], 30)
x, _, depth = mesh.points[plane].T
plt.figure(figsize=(7, 2.8), layout="constrained")
plt.tricontourf(x, depth, np.log10(light.fluence(0).sel(wavelength_nm=830)[plane]), 14)
plt.colorbar(label="log₁₀ fluence (1/mm²)")
plt.gca().set(xlabel="x (mm)", ylabel="depth (mm)", ylim=(30, 0), aspect="equal")
plt.savefig("light-fluence.png", dpi=110)

print(light.readings.to_pandas())
print(light.pathlengths().sel(wavelength_nm=830).to_pandas().round(1))

jacobian = light.jacobian("mua")
change = np.zeros((len(mesh.points), 2))  # of μa, by vertex and wavelength
change[np.linalg.norm(mesh.points - [40, 30, 12], axis=1) < 5] = 0.01
print((jacobian @ change.ravel()).reshape(2, 2).round(3))
