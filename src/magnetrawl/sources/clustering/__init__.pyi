from ._dbscan import UNCLUSTERED as UNCLUSTERED, Linker as Linker, cluster as cluster, dbscan as dbscan
from ._pairs import Pairs as Pairs
