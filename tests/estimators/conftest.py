import pytest

from skquant import LloydMaxQuantizer, SplineCompandingQuantizer


@pytest.fixture(params=[SplineCompandingQuantizer, LloydMaxQuantizer])
def Quantizer(request):
    return request.param
