from skquant import design
from skquant._core.codebook import Codebook
from skquant._kernels.dispatch import backend
