"""Small things that the tests with real nodes share."""

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from cckcbs_ros.ros.qos import LIVE


def listen(client, kind, topic, qos=LIVE):
    """The list to which a topic's messages will be added."""
    received = []
    client.create_subscription(kind, topic, received.append, qos)
    return received


def set_parameter(client, node, name, value):
    request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
    return client.call(SetParameters, f"{node}/set_parameters", request).results[0]
