// SPDX-License-Identifier: GPL-3.0-or-later
// Steers the beam "voice" from SuperCollider: three jumps, and then a glide that Hedron makes.
// Evaluate it in the IDE, or run:  sclang steer.scd [PORT]
(
var port = (thisProcess.argv[0] ? 9000).asInteger;
var hedron = NetAddr("127.0.0.1", port);

OSCdef(\refused, { |message| "Hedron refused: %".format(message[2]).warn }, '/osc/refused', hedron);
OSCdef(\azimuth, { |message| "azimuth %".format(message[1]).postln }, '/voice/azimuth', hedron);

fork {
    hedron.sendMsg('/osc/subscribe', '/osc/refused');
    [-90, 0, 30].do { |azimuth|
        hedron.sendMsg('/voice/azimuth', azimuth);
        0.5.wait;
    };
    hedron.sendMsg('/engine/mark', "the glide starts");
    hedron.sendMsg('/voice/azimuth', 120, "over", 1);
    1.5.wait;
    hedron.sendMsg('/voice/azimuth'); // with no value, it asks
    0.2.wait;
    if(Platform.ideName == "none") { 0.exit };
};
)
