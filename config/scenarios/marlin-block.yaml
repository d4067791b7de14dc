format: 1
description: Both purities are raised until the reflux saturates. The bottom block still reaches its setpoint.
duration: 400
plant: marlin
