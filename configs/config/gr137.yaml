name: gr137
targets: 136
vehicles: 3
radius: 4
headings: 8
box: [-53.09, -156.47, 71.17, -34.54]
clustered: 0
