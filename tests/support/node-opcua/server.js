// Marlin's column behind node-opcua: encrypted only, with a password and small operation limits.
// Usage: node server.js PORT FOLDER.
// It trusts each certificate file named on its standard input, and ends when that closes.
const fs = require("fs");
const readline = require("readline");
const ua = require("node-opcua");

const [port, folder] = process.argv.slice(2);
const STEP = 0.1; // minutes

const inputs = { FC101: 8.53, FC102: 13.53 };
const nominal = { ...inputs, AI101: 0.98, AI102: 0.02 };
const responses = [
  ["AI101", "FC101", 0.0747, 12, 2.5],
  ["AI101", "FC102", -0.0667, 15, 3.5],
  ["AI102", "FC101", 0.1173, 11.75, 3],
  ["AI102", "FC102", -0.1253, 10.2, 2.3],
].map(([output, input, gain, lag, deadTime]) => {
  return { output, input, gain, lag, value: 0, pipe: Array(Math.round(deadTime / STEP)).fill(0) };
});

function advance(seconds) {
  for (let step = 0; step < Math.round(seconds / 60 / STEP); step++) {
    for (const response of responses) {
      response.pipe.push(inputs[response.input] - nominal[response.input]);
      response.value += (response.gain * response.pipe.shift() - response.value) * -Math.expm1(-STEP / response.lag);
    }
  }
}

function measurement(name) {
  return responses.reduce((sum, response) => sum + (response.output === name ? response.value : 0), nominal[name]);
}

function addTags(space) {
  const dcs = space.registerNamespace("urn:test:dcs");
  const unit = dcs.addFolder(space.rootFolder.objects, { browseName: "Column" });

  function tag(name, dataType, read, write, namespace = dcs) {
    const level = write ? 3 : 1;
    const value = { get: () => new ua.Variant({ dataType, value: read() }) };
    if (write) value.set = (variant) => (write(variant.value), ua.StatusCodes.Good);
    const options = { accessLevel: level, userAccessLevel: level, minimumSamplingInterval: 1000 };
    namespace.addVariable({ organizedBy: unit, nodeId: `s=${name}`, browseName: name, dataType, value, ...options });
  }

  function memory(name, dataType, value) {
    tag(name, dataType, () => value, (written) => (value = written));
  }

  for (const loop of Object.keys(inputs)) {
    tag(`${loop}.RSP`, "Float", () => inputs[loop], (value) => (inputs[loop] = value));
    for (const field of ["SP", "PV", "OP", "VP"]) tag(`${loop}.${field}`, "Float", () => inputs[loop]);
    for (const field of ["WUH", "WUL"]) tag(`${loop}.${field}`, "Boolean", () => false);
    tag(`${loop}.MODE`, "String", () => "RCAS");
  }
  for (const name of ["AI101", "AI102"]) tag(`${name}.PV`, "Double", () => measurement(name));
  tag("AI100.PV", "Float", () => 0);
  memory("APC.PERMIT", "Boolean", true);
  memory("APC.HEARTBEAT", "Int16", 0);
  tag("SIM.ADVANCE", "Float", () => 0, advance, space.registerNamespace("urn:apc:simulator"));

  const spares = dcs.addFolder(space.rootFolder.objects, { browseName: "Spares" });
  for (let number = 1; number <= 30; number++) {
    const value = { dataType: "Int32", value: number };
    const description = `Spare point ${number}`;
    dcs.addVariable({ organizedBy: spares, nodeId: `i=${5000 + number}`, browseName: `X${number}`, dataType: "Int32", value, description });
  }
}

async function main() {
  const certificates = (name) => new ua.OPCUACertificateManager({ rootFolder: `${folder}/${name}`, automaticallyAcceptUnknownCertificate: false });
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: Number(port),
    registerServerMethod: ua.RegisterServerMethod.HIDDEN,
    serverCertificateManager: certificates("server"),
    userCertificateManager: certificates("users"),
    securityModes: [ua.MessageSecurityMode.SignAndEncrypt],
    securityPolicies: [ua.SecurityPolicy.Basic256Sha256, ua.SecurityPolicy.Aes256_Sha256_RsaPss],
    allowAnonymous: false,
    userManager: { isValidUser: (user, password) => user === "apc" && password === process.env.PASSWORD },
    serverCapabilities: {
      maxSessions: 3,
      operationLimits: { maxNodesPerRead: 4, maxNodesPerWrite: 1, maxNodesPerBrowse: 2 },
    },
  });
  await server.initialize();
  addTags(server.engine.addressSpace);
  await server.start();
  console.log("ready");
  for await (const file of readline.createInterface(process.stdin)) {
    await server.serverCertificateManager.trustCertificate(fs.readFileSync(file));
    console.log("trusted");
  }
  process.exit();
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
