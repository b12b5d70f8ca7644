"""Use the paper's solver and its compression on matrices that you build yourself.

Run `python matrices.py` in an empty folder. matrices.md explains each step.
"""

import matplotlib.pyplot as plt
import numpy as np
import skfem
from scipy.sparse.linalg import lsqr
from skfem.models.poisson import laplace, mass

import hydot

WAVELENGTHS_NM = np.linspace(650, 950, 30)
SOURCES_CM = np.array([[x, 3.9] for x in np.linspace(1, 7, 8)])
DETECTORS_CM = np.array([[x, 0.1] for x in np.linspace(1, 7, 8)])
ABSORBER_CM = np.array([5.0, 2.0])


def rectangle(cells: int) -> skfem.Basis:
    """Linear elements on 8 × 4 cm, with `cells` squares across the thickness."""
    x, y = np.linspace(0, 8, 2 * cells + 1), np.linspace(0, 4, cells + 1)
    return skfem.Basis(skfem.MeshTri.init_tensor(x, y), skfem.ElementTriP1())


def fluence(basis: skfem.Basis, optode: np.ndarray) -> np.ndarray:
    """The light from a unit source at `optode`, as an array (wavelength, node)."""
    K, M, R = laplace.assemble(basis), mass.assemble(basis), mass.assemble(basis.boundary())
    mua = 0.04 + 0.06 * np.exp(-(((WAVELENGTHS_NM - 930) / 60) ** 2))  # 1/cm, made up
    musp = 9.4 * (WAVELENGTHS_NM / 600) ** -1.4  # 1/cm
    kappa = 1 / (3 * musp)
    sigma, sigma_prime = mua / kappa, 1 / (2 * 2.76 * kappa)

    found = hydot.recycled_gmres(K, M, R, sigma, sigma_prime, basis.point_source(optode))
    return found.x / kappa[:, None]


def born_rows(basis: skfem.Basis, source: np.ndarray, detectors: np.ndarray) -> np.ndarray:
    """One source's rows: the relative change of each reading with μa at each node."""
    areas = mass.assemble(basis) @ np.ones(basis.N)
    readings = basis.probes(DETECTORS_CM.T) @ source.T  # (detector, wavelength)
    rows = -source * detectors * areas / readings[:, :, None]
    return rows.reshape(-1, basis.N)


def draw(basis: skfem.Basis, maps: dict[str, np.ndarray], name: str) -> None:
    """Save a panel for each map of nodal values."""
    size = (4.8 * len(maps), 3.0)
    figure, panels = plt.subplots(1, len(maps), figsize=size, layout="constrained")
    for axes, (title, values) in zip(panels, maps.items(), strict=True):
        colours = axes.tripcolor(*basis.mesh.p, basis.mesh.t.T, values, shading="gouraud")
        axes.plot(*SOURCES_CM.T, "v", color="red", label="sources")
        axes.plot(*DETECTORS_CM.T, "^", color="orange", label="detectors")
        axes.set(title=title, xlabel="x (cm)", ylabel="y (cm)", aspect="equal")
        figure.colorbar(colours, shrink=0.7)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig(name, dpi=100)


def main(cells: int = 32) -> dict[str, float]:
    """Solve, compress and invert. Return the numbers that are printed."""
    basis = rectangle(cells)
    sources = [fluence(basis, optode) for optode in SOURCES_CM]
    detectors = np.array([fluence(basis, optode) for optode in DETECTORS_CM])
    ends = {f"log₁₀ fluence, {WAVELENGTHS_NM[k]:.0f} nm": np.log10(sources[2][k]) for k in (0, -1)}
    draw(basis, ends, "matrices-fluence.png")

    def block(i: int) -> np.ndarray:
        return born_rows(basis, sources[i], detectors)

    H = hydot.recursive_svd(block, SOURCES_CM, tolerance=1e-4)

    dense = np.vstack([block(i) for i in range(len(SOURCES_CM))])
    error = np.linalg.norm(dense - H.U @ H.V) / np.linalg.norm(dense)

    truth = 0.01 * (np.linalg.norm(basis.mesh.p.T - ABSORBER_CM, axis=1) < 0.6)
    data = dense @ truth
    data += 0.01 * data.std() * np.random.default_rng(0).standard_normal(len(data))
    image = lsqr(H, data, damp=0.1)[0]

    maps = {"True change of μa (1/cm)": truth, "Recovered change of μa (1/cm)": image}
    draw(basis, maps, "matrices-image.png")
    x, y = basis.mesh.p[:, image.argmax()]
    rows, columns = H.shape
    return {"rows": rows, "columns": columns, "rank": H.rank, "error": error, "x": x, "y": y}


if __name__ == "__main__":
    for what, value in main().items():
        print(f"{what}: {value:.4g}")
