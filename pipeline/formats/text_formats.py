"""The agencies' text formats that are read."""

from pipeline.formats.agencies import afad, asa, cwa, esm, jma, knet, knet_csv, nsmc, peer
from pipeline.formats.cards import bhrc, cosmos, csmip, geonet, renadic, smc, usc

# The first module that recognises a file reads it.
TEXT_FORMATS = (
    *(knet, knet_csv, cosmos, csmip, esm, peer),
    *(afad, asa, bhrc, cwa, geonet, jma, nsmc, renadic, smc, usc),
)
