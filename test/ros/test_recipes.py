import re

from geometry_msgs.msg import TwistStamped
from helpers import ROOT, state
from nav_msgs.msg import Odometry

from rcoa_planner.bridge import outgoing
from rcoa_planner.ros.remapping import remappings


def test_the_twist_recipe_connects_to_a_steering_controller_of_ros2_control(rig):
    (rules,) = re.findall(r"`remap:=(cmd_vel.*?)`", (ROOT / "docs" / "stacks.md").read_text())
    heard = rig.listen(TwistStamped, "steering/reference")
    given = {"autostart": True, "outputs.command_type": "twist_stamped"}
    rig.start("planner_node", given, *(w for p in remappings(rules) for w in ("-r", ":=".join(p))))
    rig.feed(Odometry, "steering/odometry", lambda now: outgoing.odometry(state(vx=0), now, "odom"))
    rig.obstacles()
    rig.path()
    rig.wait(lambda: heard and heard[-1].twist.linear.x > 0)
    assert heard[-1].header.stamp.sec > 0
