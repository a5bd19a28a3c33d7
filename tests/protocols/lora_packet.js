// SPDX-License-Identifier: GPL-3.0-or-later
// Builds or reads LoRaWAN frames with npm's lora-packet. JSON comes in and goes out, bytes as hex.
const lora = require("lora-packet");

const bytes = (hex) => Buffer.from(hex, "hex");
const hex = (buffer) => buffer.toString("hex");
const highBits = (fcnt) => Buffer.from([(fcnt >>> 16) & 255, fcnt >>> 24]);

function join(job) {
  const ids = { AppEUI: bytes(job.join_eui), DevNonce: bytes(job.dev_nonce) };
  const [appKey, root] = [bytes(job.app_key), bytes(job.nwk_key || job.app_key)];
  const [nonce, net, eui] = [job.join_nonce, job.net_id, job.dev_eui].map(bytes);
  const request = lora.fromFields({ MType: "Join Request", DevEUI: eui, ...ids }, null, null, root);
  const fields = { MType: "Join Accept", AppNonce: nonce, NetID: net, DevAddr: bytes(job.dev_addr) };
  Object.assign(fields, { DLSettings: job.nwk_key ? 0x93 : 0x13, RxDelay: 5, CFList: bytes(job.cf) });
  let keys, signer;
  if (job.nwk_key) {
    Object.assign(fields, ids, { JoinReqType: 0xff });
    signer = lora.generateJSKeys(root, eui).JSIntKey;
    keys = lora.generateSessionKeys11(appKey, root, ids.AppEUI, nonce, ids.DevNonce);
  } else {
    const { AppSKey, NwkSKey } = lora.generateSessionKeys10(root, net, nonce, ids.DevNonce);
    keys = { AppSKey, FNwkSIntKey: NwkSKey, SNwkSIntKey: NwkSKey, NwkSEncKey: NwkSKey };
  }
  const accept = lora.fromFields(fields, null, signer, root);
  return [[request, accept].map((packet) => hex(packet.getPHYPayload())), keys];
}

function data(job, keys, frame) {
  const high = highBits(frame.fcnt);
  const fields = { MType: frame.kind, DevAddr: bytes(job.dev_addr), FCtrl: { ACK: frame.ack } };
  Object.assign(fields, { FCnt: Buffer.from([(frame.fcnt >> 8) & 255, frame.fcnt & 255]) });
  Object.assign(fields, { FPort: frame.fport, FOpts: frame.fopts, payload: bytes(frame.plaintext) });
  const packet = lora.fromFields(fields, keys.AppSKey, keys.NwkSEncKey, undefined, high);
  if (!job.nwk_key) return hex(packet.getPHYPayload());
  packet.encryptFOpts(keys.NwkSEncKey, undefined, high);
  const mic = lora.calculateMIC(packet, keys.FNwkSIntKey, keys.SNwkSIntKey, high, bytes(frame.extra));
  return hex(packet.getPHYPayload().subarray(0, -4)) + hex(mic);
}

function build(job) {
  const [frames, keys] = join(job);
  return [...frames, ...job.frames.map((frame) => data(job, keys, frame))];
}

function open(job) {
  const packet = lora.fromWire(bytes(job.payload));
  const [network, application, high] = [bytes(job.nwk_s_key), bytes(job.app_s_key), highBits(job.fcnt)];
  const plaintext = hex(lora.decrypt(packet, application, network, high));
  return [lora.verifyMIC(packet, network, undefined, high), packet.isConfirmed(), plaintext];
}

const jobs = JSON.parse(require("fs").readFileSync(0, "utf8"));
console.log(JSON.stringify(jobs.map((job) => (job.payload ? open(job) : build(job)))));
