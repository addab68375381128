-- A Wireshark dissector for FIP / WorldFIP, printed by `fip dissector`.
--
-- It reads the pcapng files of `fip decode --pcapng` and `fip sim --pcapng`: link type USER0, and
-- a packet for each frame, from its control byte to its FCS. The protocol is called `worldfip`,
-- since `fip` is FCoE's.
--
-- A packet's comment holds what its bytes cannot: the identifier that an answer belongs to, a fault
-- on the line, and whether a value ends in a status. Without comments, an answer takes the
-- identifier of the question in the packet before it.

local KINDS = {
    -- KINDS
}
local LINE_ERRORS = {
    -- LINE ERRORS
}
local PDU_TYPES = {
    [0x40] = "application value",
    [0x50] = "network management",
    [0x52] = "compact identification",
}
local MAX_PDU_LENGTH = 126

local worldfip = Proto("worldfip", "WorldFIP")

local fields = {
    control = ProtoField.uint8("worldfip.control", "Control", base.HEX),
    kind = ProtoField.string("worldfip.kind", "Kind"),
    id = ProtoField.uint16("worldfip.id", "Identifier", base.HEX),
    question = ProtoField.framenum("worldfip.question", "Question in frame", base.NONE, frametype.REQUEST),
    odd = ProtoField.bool("worldfip.odd", "Odd", 8, nil, 0x80),
    pdu_type = ProtoField.uint8("worldfip.pdu.type", "PDU type", base.HEX, PDU_TYPES),
    pdu_length = ProtoField.uint8("worldfip.pdu.length", "PDU length", base.DEC),
    pdu_value = ProtoField.bytes("worldfip.pdu.value", "Value"),
    pdu_status = ProtoField.uint8("worldfip.pdu.status", "Status", base.HEX),
    refreshed = ProtoField.bool("worldfip.pdu.refreshed", "Refreshed", 8, nil, 0x01),
    significant = ProtoField.bool("worldfip.pdu.significant", "Significant", 8, nil, 0x04),
    requested = ProtoField.uint16("worldfip.requested", "Requested identifier", base.HEX),
    destination = ProtoField.uint16("worldfip.message.destination", "Destination LSAP", base.HEX),
    destination_segment = ProtoField.uint8("worldfip.message.destination_segment", "Destination segment"),
    source = ProtoField.uint16("worldfip.message.source", "Source LSAP", base.HEX),
    source_segment = ProtoField.uint8("worldfip.message.source_segment", "Source segment"),
    message = ProtoField.bytes("worldfip.message.data", "Message"),
    data = ProtoField.bytes("worldfip.data", "Undecoded bytes"),
    fcs = ProtoField.uint16("worldfip.fcs", "FCS", base.HEX),
    fcs_status = ProtoField.string("worldfip.fcs.status", "FCS status"),
    error = ProtoField.string("worldfip.error", "Error"),
}
worldfip.fields = fields

local group, severity = expert.group, expert.severity
local experts = {
    bad_fcs = ProtoExpert.new("worldfip.bad_fcs", "The FCS does not match", group.CHECKSUM, severity.ERROR),
    damaged = ProtoExpert.new("worldfip.damaged", "Damaged frame", group.MALFORMED, severity.ERROR),
    bad_pdu = ProtoExpert.new("worldfip.bad_pdu", "Malformed PDU", group.MALFORMED, severity.WARN),
    no_question = ProtoExpert.new("worldfip.no_question", "Answer with no question", group.SEQUENCE, severity.NOTE),
}
worldfip.experts = experts

local comment_field = Field.new("frame.comment")

-- The sound questions, by packet number: each with its kind and identifier.
local questions = {}

function worldfip.init()
    questions = {}
end

local function starts_with(text, start)
    return text:sub(1, #start) == start
end

-- The FCS of IEC framing: polynomial 0x1DCF, preset and final XOR 0xFFFF.
local function fcs_of(bytes)
    local fcs = 0xffff
    for index = 0, bytes:len() - 1 do
        fcs = bit.bxor(fcs, bytes:get_index(index) * 0x100)
        for _ = 1, 8 do
            fcs = fcs >= 0x8000 and bit.bxor(fcs * 2 - 0x10000, 0x1dcf) or fcs * 2
        end
    end
    return 0xffff - fcs
end

-- Splits the comment that `fip` wrote, "KIND [0xID] MEANING". Other people's comments give nil.
local function read_comment(name)
    for _, field in ipairs({ comment_field() }) do
        local text = tostring(field.value) .. " "
        if starts_with(text, name .. " ") then
            local rest = text:sub(#name + 2)
            local id, meaning = rest:match("^0x(%x%x%x%x) (.*)$")
            meaning = (meaning or rest):gsub(" $", "")
            local damage = not id and meaning:match("^DAMAGED, ([^;]*)") or nil
            return { id = id and tonumber(id, 16), meaning = meaning, damage = damage }
        end
    end
end

-- Returns the `fcs` and `error` of the JSON output.
local function judge(tvb, kind, comment)
    local len = tvb:len()
    local line_error = comment and LINE_ERRORS[comment.damage or ""]
    if line_error or len < 3 then
        return "missing", line_error or "too-short"
    end
    local status = "ok"
    if fcs_of(tvb(0, len - 2):bytes()) ~= tvb(len - 2, 2):uint() then
        -- In NF C framing the FCS is computed in a way that is not known, so `fip` lets it pass.
        if not comment or starts_with(comment.damage or "", "bad FCS") then
            return "bad", "bad-fcs"
        end
        status = "unchecked"
    end
    if not kind then
        return status, "unknown-control"
    end
    local payload = len - 3
    if payload < kind.least or payload > kind.most or (payload - kind.least) % kind.step ~= 0 then
        return status, "bad-length"
    end
    return status, nil
end

-- The kinds of question that a kind of frame answers.
local function question_kind(name)
    if starts_with(name, "RP_DAT") then
        return "ID_DAT"
    elseif starts_with(name, "RP_RQ") then
        return "ID_RQ"
    elseif starts_with(name, "RP_MSG") or name == "RP_FIN" then
        return "ID_MSG"
    end
end

local function add_question(tree, pinfo, name, comment)
    local asked, before = question_kind(name), questions[pinfo.number - 1]
    if not (asked and before and starts_with(before.name, asked)) then
        before = nil
    end
    local id = before and before.id
    if comment then
        id = comment.id
    end
    if id then
        tree:add(fields.id, id):set_generated()
        if before and before.id == id then
            tree:add(fields.question, pinfo.number - 1):set_generated()
        end
    elseif asked and asked ~= "ID_MSG" and pinfo.number > 1 then
        tree:add_proto_expert_info(experts.no_question)
    end
    return id
end

local function add_pdu(tree, payload, comment)
    local len = payload:len() - 2
    if len >= 0 then
        tree:add(fields.pdu_type, payload(0, 1))
        tree:add(fields.pdu_length, payload(1, 1))
    end
    if len < 0 or len > MAX_PDU_LENGTH or payload(1, 1):uint() ~= len then
        tree:add(fields.data, payload):add_proto_expert_info(experts.bad_pdu)
        return
    end
    -- The meaning ends in the status, or in that and what a nanoFIP or a MICROFIP makes of the value.
    local meaning = comment and comment.meaning:gsub("%); %a+FIP [^()]*$", ")") or ""
    local has_status = len > 0 and meaning:match("[ (]refreshed, [not ]*significant%)$")
        and not meaning:find("last byte as status", 1, true)
    local value_len = has_status and len - 1 or len
    if value_len > 0 then
        tree:add(fields.pdu_value, payload(2, value_len))
    end
    if has_status then
        local status = tree:add(fields.pdu_status, payload(len + 1, 1))
        status:add(fields.refreshed, payload(len + 1, 1))
        status:add(fields.significant, payload(len + 1, 1))
    end
end

local function add_message(tree, pinfo, payload)
    tree:add(fields.destination, payload(0, 2))
    tree:add(fields.destination_segment, payload(2, 1))
    tree:add(fields.source, payload(3, 2))
    tree:add(fields.source_segment, payload(5, 1))
    if payload:len() > 6 then
        tree:add(fields.message, payload(6))
    end
    pinfo.cols.dst = string.format("0x%04x/%d", payload(0, 2):uint(), payload(2, 1):uint())
    pinfo.cols.src = string.format("0x%04x/%d", payload(3, 2):uint(), payload(5, 1):uint())
end

-- Adds the parts of a sound frame, and returns its identifier if it has one.
local function add_parts(tree, tvb, pinfo, name, comment)
    local payload = tvb:len() > 3 and tvb(1, tvb:len() - 3) or nil
    if starts_with(name, "ID_") then
        tree:add(fields.id, payload)
        questions[pinfo.number] = { name = name, id = payload:uint() }
        return payload:uint()
    end
    local id = add_question(tree, pinfo, name, comment)
    if name == "RP_MSG_ACK" or starts_with(name, "RP_ACK") then
        tree:add(fields.odd, tvb(0, 1))
    end
    if payload and starts_with(name, "RP_DAT") then
        add_pdu(tree, payload, comment)
    elseif payload and starts_with(name, "RP_RQ") then
        for offset = 0, payload:len() - 2, 2 do
            tree:add(fields.requested, payload(offset, 2))
        end
    elseif payload and starts_with(name, "RP_MSG") then
        add_message(tree, pinfo, payload)
    end
    return id
end

function worldfip.dissector(tvb, pinfo, root)
    local len = tvb:len()
    local kind = len > 0 and KINDS[tvb(0, 1):uint()] or nil
    local name = kind and kind.name or "UNKNOWN"
    local comment = read_comment(name)
    local fcs_status, fault = judge(tvb, kind, comment)

    local tree = root:add(worldfip, tvb())
    if len > 0 then
        tree:add(fields.control, tvb(0, 1))
    end
    tree:add(fields.kind, tvb(0, math.min(len, 1)), name)
    local id
    if fault then
        if len > 1 then
            tree:add(fields.data, tvb(1))
        end
        local item = tree:add(fields.error, fault):set_generated()
        item:add_proto_expert_info(experts.damaged, "Damaged frame: " .. fault)
        if fault == "bad-fcs" then
            item:add_proto_expert_info(experts.bad_fcs)
        end
    else
        id = add_parts(tree, tvb, pinfo, name, comment)
    end
    if fcs_status ~= "missing" then
        tree:add(fields.fcs, tvb(len - 2, 2))
    end
    tree:add(fields.fcs_status, fcs_status):set_generated()

    local title = id and string.format("%s 0x%04x", name, id) or name
    local meaning = comment and comment.meaning or fault and "DAMAGED, " .. fault or ""
    tree:append_text(", " .. title)
    pinfo.cols.protocol = "WorldFIP"
    pinfo.cols.info = meaning == "" and title or title .. " " .. meaning
    return len
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, worldfip)
