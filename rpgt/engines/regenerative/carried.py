from rpgt.engines.regenerative.integrals.carried import beyond as beyond
from rpgt.engines.regenerative.integrals.carried import carry as carry
