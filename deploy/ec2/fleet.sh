#!/bin/bash
# Brings a fleet up, looks at it, or takes it down. It needs the AWS CLI, with credentials and a region; Node and npm; and pip.
set -euo pipefail
package=$(cd "$(dirname "$0")/../.." && pwd)

# An installed package is built already, and has no sources to build from.
[ ! -f "$package/tools/build.mjs" ] || node "$package/tools/build.mjs" --if-stale
node "$package/dist/services/api/check-node.cjs"
exec node "$package/dist/services/fleet/main.js" "$@"
