"""For pip: the library and the `cckcbs` command, without ROS. colcon builds from CMakeLists.txt instead."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

HERE = Path(__file__).parent
PACKAGE = ElementTree.parse(HERE / "package.xml")

setup(
    name="cckcbs_ros",
    version=PACKAGE.findtext("version"),
    description=PACKAGE.findtext("description"),
    long_description=(HERE / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license=PACKAGE.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=["cckcbs_ros", "cckcbs_ros.*"]),
    package_data={"cckcbs_ros": ["py.typed"]},
    install_requires=(HERE / "scripts" / "requirements.txt").read_text(encoding="utf-8").split(),
    entry_points={"console_scripts": ["cckcbs = cckcbs_ros.cli.main:main"]},
)
