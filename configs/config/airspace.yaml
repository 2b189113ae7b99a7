# Wind, zones and ranges. Any other config takes these five too, as in config.wind=0.3.
name: airspace
targets: 20
vehicles: 3
radius: 0.03
headings: 8
box: [0, 0, 1, 1]
clustered: 0
wind: [0.1, 0.3]  # a share of the airspeed, from a random direction; or fixed, as 0.3@270
range: [0, 0.03]  # how near counts as a visit
zones: 3          # circles to keep out of
zone_size: [0.04, 0.1]  # their radii, as shares of the box
clearance: 0
